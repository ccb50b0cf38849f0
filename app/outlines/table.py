"""Points from text: an aerofoil in Selig's or Lednicer's order, or any table of x and y."""

import csv
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from rocflow.app.outlines.errors import OutlineError
from rocflow.solver.arrays import Floats

MAX_LINES = 100_000
_LONGEST_LINE = 1000  # characters. A longer one is no row
_SIGNS = str.maketrans({"−": "-", "–": "-", "\u202f": " ", **dict.fromkeys("()[]{}|", " ")})
_COMMENT = re.compile(r"[#%!].*|//.*")
_NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eEdD][-+]?\d+)?")
_RUN_TOGETHER = re.compile(r"(?<=\.\d)(\d*)-(?=\d*\.\d)")  # as Fortran's fixed columns leave 0.5-0.02
_OTHER_CURVE = re.compile(r"\W*(camber|chord) line", re.IGNORECASE)  # which some tables list after the outline
_SIDE = re.compile(r"\W*(upper|lower)\b", re.IGNORECASE)
_BETWEEN_ELEMENTS = 999.0  # in both columns of an aerofoil with a flap
_SAME_END = 0.05  # of the chord: how far apart the two sides of an aerofoil may start, or end


class _Line(NamedTuple):
    number: int
    text: str
    cells: list[str]
    is_row: bool


def points_in_table(text: str) -> Floats:
    """`(points, 2)`, in order round the outline."""
    if text.count("\n") > MAX_LINES:
        raise OutlineError(f"has over {MAX_LINES:,} lines; save the outline with fewer points.")
    lines = [line for k, each in enumerate(text.split("\n"), 1) if (line := _line(k, each)).cells]
    counts = Counter(len(line.cells) for line in lines if line.is_row)
    if not counts:
        raise OutlineError("has no rows of numbers, so it is no outline; give each point a line, with its x and y.")
    width = counts.most_common(1)[0][0]
    first = next(k for k, line in enumerate(lines) if line.is_row and len(line.cells) == width)
    for title in lines[1:first]:
        if len(title.cells) == width and _NUMBER.fullmatch(title.cells[0]):
            raise _no_point(title)
    rows = _rows(lines[first:], width)
    table = np.array([[float(re.sub("[dD]", "e", cell.replace(",", "."))) for cell in row.cells] for row in rows])
    if not (is_finite := np.isfinite(table).all(axis=1)).all():
        raise _no_point(rows[is_finite.argmin()])
    points = table[:, _columns(table, lines[first - 1].cells if first else [], rows[0])]
    if (is_break := (points == _BETWEEN_ELEMENTS).all(axis=1)).any() and np.abs(points[~is_break]).max(initial=0) < 10:
        raise OutlineError("a second outline starts here; give each a file.", rows[is_break.argmax()].number)
    return _in_order(points, rows[0])


def _line(number: int, text: str) -> _Line:
    """A comma is a decimal comma wherever something else parts the numbers."""
    bare = _COMMENT.sub("", text[:_LONGEST_LINE].translate(_SIGNS)).strip()
    bare = _RUN_TOGETHER.sub(r"\1 -", bare)
    if bare.count('"') > 1 and not re.search(r"[;\t]", bare):
        bare = ";".join(next(csv.reader([bare], skipinitialspace=True)))
    cells = re.findall(r"""[^\s;"']+""", bare)
    if len(cells) < 2 or any(cell.endswith(",") or not _NUMBER.fullmatch(cell) for cell in cells):
        cells = re.findall(r"""[^\s;,"']+""", bare) if ";" not in bare else cells
    is_row = len(cells) > 1 and len(text) <= _LONGEST_LINE and all(map(_NUMBER.fullmatch, cells))
    return _Line(number, text.strip(), cells, is_row)


def _rows(lines: list[_Line], width: int) -> list[_Line]:
    """Words may follow the rows, but a line among them that is no point is a mistake."""
    rows, note = [], None
    for line in lines:
        if _OTHER_CURVE.match(line.text):
            break
        if line.is_row and len(line.cells) == width:
            if note:
                raise _no_point(note)
            rows.append(line)
        elif not note and _NUMBER.fullmatch(line.cells[0]):
            raise _no_point(line)
        elif not _SIDE.match(line.text):
            note = note or line
    return rows


def _no_point(line: _Line) -> OutlineError:
    return OutlineError(f"{line.text[:40]!r} is no point; write its x and y as the other lines do.", line.number)


def _columns(table: Floats, heading: list[str], first: _Line) -> list[int]:
    """Those of x and y: by their heading, or else what is left beside a running number and a constant z."""
    names = [cell.casefold().removesuffix("/c") for cell in heading]
    if len(names) == table.shape[1] and "x" in names and "y" in names:
        return [names.index("x"), names.index("y")]
    columns = list(range(table.shape[1]))
    if len(columns) > 2:
        columns = [k for k in columns if np.ptp(table[:, k])]
    if len(columns) > 2 and (np.diff(table[:, columns[0]]) == 1).all():
        columns = columns[1:]
    if len(columns) != 2:
        raise OutlineError(f"there are {table.shape[1]} columns; keep two, or head them x and y.", first.number)
    return columns


def _in_order(points: Floats, first: _Line) -> Floats:
    """Lednicer's order starts with the number of points on each side, and lists both from the nose."""
    counts, rest = points[0], points[1:]
    if (counts > 1).all() and (counts % 1 == 0).all() and (joined := _joined_sides(rest)) is not None:
        is_heading = counts.sum() == len(rest) or counts[1] > 2 * np.abs(rest[:, 1]).max()
        repeated = len(rest) - len(np.unique(rest, axis=0))
        if is_heading and abs(counts.sum() - len(rest)) > repeated:
            raise OutlineError(
                f"it counts {counts.sum():g} points, but {len(rest)} follow; correct it, or complete the file.",
                first.number,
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
