"""Points from text: an aerofoil in Selig's or Lednicer's order, or any table of x and y.

`app.tables` splits the rows and reads their numbers. This finds which rows and columns hold the outline.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rocflow.app.outlines.errors import OutlineError
from rocflow.app.tables.layout import (
    Layout,
    named_columns,
    numbers_in,
    separated,
    spaced,
    split_by_numbers,
    usual_numbers,
)
from rocflow.app.tables.numerals import readings
from rocflow.app.tables.reading import read_layout
from rocflow.app.tables.units import spelling, unit_in
from rocflow.app.tables.workbook import Rows
from rocflow.solver.arrays import Floats

MAX_LINES = 100_000
_LONGEST_LINE = 1000  # characters. The rest can only be a remark
_TITLE_LINES = 50  # above the first row, among which a header is looked for
_AXES = ["x", "y"]
_FAILED = r"#[^\s,;#]{3,12}[!?](?![^\s,;\"])|#N/?[ABDV]\b|#{3,}(?=[,;\t])"  # as a spreadsheet saves #DIV/0! or #N/A
_COMMENT = re.compile(rf'("[^"]*"|{_FAILED})|(?:[#%!]|//).*')
_NO_VALUE = re.compile(rf"{_FAILED}|(?i:[-+]?(nan|inf(inity)?)|n/?a|null|none)")
_BRACKETS = str.maketrans(dict.fromkeys("()[]{}", " "))
_BRACKETED_ROW = re.compile(r"\s*[(\[{]+[^()]*[)\]}][,;\s]*")
_RUN_TOGETHER = re.compile(r"(?<=\.\d)(\d*)-(?=\d*\.\d)")  # as Fortran's fixed columns leave 0.5-0.02
_AXIS = re.compile(r"(?<![^\W_])[xy](?![^\W_])", re.IGNORECASE)  # in a title such as x/c, Y_mm or "x coordinate"
_OTHER_CURVE = re.compile(r"\W*(camber|chord) line", re.IGNORECASE)  # which some tables list after the outline
_SIDE = re.compile(r"\W*(upper|lower)\b", re.IGNORECASE)
_BETWEEN_ELEMENTS = 999.0  # in both columns of an aerofoil with a flap
_SAME_END = 0.05  # of the chord: how far apart the two sides of an aerofoil may start, or end


def points_in_table(path: Path, text: str) -> Floats:
    """`(points, 2)`, in order round the outline."""
    if text.count("\n") > MAX_LINES:
        raise OutlineError(f"has over {MAX_LINES:,} lines; save the outline with fewer points.")
    rows = read_layout(path, _Listing(path, text).layout(), _AXES, {}, []).rows
    points = np.array([[row.values[axis] for axis in _AXES] for row in rows])
    if (is_break := (points == _BETWEEN_ELEMENTS).all(axis=1)).any() and np.abs(points[~is_break]).max(initial=0) < 10:
        raise OutlineError("a second outline starts here; give each a file.", rows[is_break.argmax()].line)
    return _in_order(points, rows[0].line)


def _bare(line: str) -> str:
    """Without its comment, and the brackets of a pasted list. In a spreadsheet's cell, brackets may mean a minus."""
    line = _COMMENT.sub(r"\1", line)
    if _BRACKETED_ROW.fullmatch(line) or not re.search(r"[,;\t]", line):
        line = line.translate(_BRACKETS)
    return _RUN_TOGETHER.sub(r"\1 -", line)


class _Header(NamedTuple):
    line: int  # 0 if none names x and y
    width: int
    axes: list[int]  # the columns of x and y


class _Listing:
    """Titles, then rows of points, and then perhaps notes or another curve."""

    def __init__(self, path: Path, text: str) -> None:
        self._lines = [line if len(line) <= _LONGEST_LINE else line[:_LONGEST_LINE] + "…" for line in text.split("\n")]
        self._separator, rows = split_by_numbers(path, "\n".join(map(_bare, self._lines)))
        self._is_spaced = " " in self._separator
        self._numbered = {line: numbers_in(cells) for line, cells in rows}
        self._numeric, count = usual_numbers(self._numbered.values())
        if not count:
            raise OutlineError("has no rows of numbers, so it is no outline; give each point a line, with its x and y.")
        first = next(k for k, (line, _) in enumerate(rows) if self._numbered[line] == self._numeric)
        self._header = self._find_header(*rows[first])
        self._used = self._header.axes or self._unnamed_columns(rows[first:])
        self._rows = [(line, cells) for line, cells in rows if line > self._header.line]

    def layout(self) -> Layout:
        points = self._points()
        width = max(len(cells) for _, cells in points)
        columns = [dict(zip(self._used, _AXES, strict=True)).get(k) for k in range(width)]
        separator = "," if self._is_spaced else self._separator  # either implies decimal points
        return Layout(separator, self._header.line, [name or "" for name in columns], columns, points, False)

    def _find_header(self, first_line: int, first_cells: list[str]) -> _Header:
        """It may be a comment, and have separators of its own."""
        for line in range(first_line - 1, max(first_line - _TITLE_LINES, 0), -1):
            text = self._lines[line - 1]
            ways = [] if self._is_spaced else [cells for _, cells in separated(text, self._separator)]
            ways += [cells for _, cells in spaced(text, ",;") if len(cells) <= len(first_cells) + 1]
            for titles in ways:
                axes = _axes_in(titles, line) if len(titles) > self._numeric[-1] else []
                if axes and set(axes) <= set(self._numeric):
                    return _Header(line, len(titles), axes)
            if [axis.lower() for axis in _AXIS.findall(text)] == _AXES[::-1]:
                raise OutlineError("y is named before x; title the columns x and y, so that neither is in doubt.", line)
        return _Header(0, 0, [])

    def _unnamed_columns(self, rows: Rows) -> list[int]:
        """What is left beside a running number and a constant z."""
        columns = list(self._numeric)
        if len(columns) > 2:
            table = [cells for line, cells in rows if self._numbered[line] == self._numeric]
            values = {k: [min(readings(cells[k]).values()) for cells in table] for k in columns}
            columns = [k for k in columns if np.ptp(values[k])]
        if len(columns) > 2 and (np.diff(values[columns[0]]) == 1).all():
            columns = columns[1:]
        if len(columns) != 2:
            raise OutlineError(f"there are {len(self._numeric)} columns; keep two, or head them x and y.", rows[0][0])
        return columns

    def _points(self) -> Rows:
        """Words may stand before the rows and after them, but a line among them that is no point is a mistake."""
        points: Rows = []
        note = None
        for line, cells in self._rows:
            if self._is_point(line):
                if note:
                    raise self._no_point(note)
                points.append((line, cells))
            elif points and _OTHER_CURVE.match(self._lines[line - 1]):
                break
            elif self._is_broken_point(line, cells, is_title=not points):
                raise self._no_point(line)
            elif points and not self._is_heading(line):
                note = note or line
        return points

    def _is_point(self, line: int) -> bool:
        """Only under a header, and between separators, can a row have other numbers than the rest with no doubt."""
        numbered = self._numbered[line]
        if self._header.axes and not self._is_spaced:
            return set(self._used) <= set(numbered) and numbered[-1] < self._header.width
        # Any number in a remark follows a word.
        return numbered[: len(self._numeric)] == self._numeric and self._numeric[-1] + 1 not in numbered

    def _is_heading(self, line: int) -> bool:
        text = self._lines[line - 1]
        return bool(_SIDE.match(text)) or (self._header.line > 0 and text == self._lines[self._header.line - 1])

    def _is_broken_point(self, line: int, cells: list[str], is_title: bool) -> bool:
        if any(_NO_VALUE.fullmatch(cells[k]) for k in self._used if k < len(cells)):
            return True
        numbered = self._numbered[line]
        if len(cells) == 1:  # a title may be a count, or a name such as 0012
            return bool(numbered) and not is_title
        if not self._is_spaced:
            is_pandas_header = is_title and cells in (["", "0", "1"], ["", "0", "1", "2"])
            return not set(numbered).isdisjoint(self._used) and not is_pandas_header
        if self._header.axes and len(numbered) > 1:
            return True
        has_words = re.search(r"[^\W\d_]{2}", " ".join(cells))
        if not is_title:
            return 0 in numbered or (bool(numbered) and not has_words)
        # Titles such as "E 387" have whole numbers, and a row of four gives the bounds of a domain.
        has_fraction = any(not cells[k].isdigit() for k in numbered)
        is_like_a_row = len(cells) == len(self._numeric) or (len(cells) < 4 and not has_words)
        return is_like_a_row and ((0 in numbered and line > 1) or (has_fraction and not has_words))

    def _no_point(self, line: int) -> OutlineError:
        text = self._lines[line - 1].strip()
        return OutlineError(f"{text[:40]!r} is no point; write its x and y as the other lines do.", line)


def _axes_in(titles: list[str], line: int) -> list[int]:
    """The columns of x and y, if these titles name both."""
    names = named_columns(titles, _AXES)
    if not set(_AXES) <= set(names):
        names = ["".join(_AXIS.findall(title)).lower() for title in titles]
    if not set(_AXES) <= set(names):
        return []
    if twice := next((axis for axis in _AXES if names.count(axis) > 1), None):
        raise OutlineError(f"the column '{twice}' is given twice; keep one.", line)
    used = [names.index(axis) for axis in _AXES]
    units = [unit for k in used if (unit := unit_in(titles[k]))]
    if len(set(map(spelling, units))) > 1:
        raise OutlineError(f"x is in {units[0]}, and y in {units[1]}; give both in one unit.", line)
    return used


def _in_order(points: Floats, first_line: int) -> Floats:
    """Lednicer's order starts with the number of points on each side, and lists both from the nose."""
    counts, rest = points[0], points[1:]
    if (counts > 1).all() and (counts % 1 == 0).all() and (joined := _joined_sides(rest)) is not None:
        is_heading = counts.sum() == len(rest) or counts[1] > 2 * np.abs(rest[:, 1]).max()
        repeated = len(rest) - len(np.unique(rest, axis=0))
        if is_heading and abs(counts.sum() - len(rest)) > repeated:
            raise OutlineError(
                f"it counts {counts.sum():g} points, but {len(rest)} follow; correct it, or complete the file.",
                first_line,
            )
        if is_heading:
            return joined
    joined = _joined_sides(points)
    return points if joined is None else joined


def _joined_sides(points: Floats) -> Floats | None:
    """One ring, if these are two curves that both run from one end to the other."""
    if len(points) < 5:
        return None
    steps, chord = np.diff(points[:, 0]), np.ptp(points[:, 0])
    turn = int(np.abs(steps).argmax()) + 1
    one, other = points[:turn], points[turn:]
    if min(len(one), len(other)) < 3 or np.abs(one[[0, -1]] - other[[0, -1]]).max() > _SAME_END * chord:
        return None
    return np.vstack([one[::-1], other]) if abs(steps[turn - 1]) > (1 - 2 * _SAME_END) * chord else None
