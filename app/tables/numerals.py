"""Numbers as people write them in a table: with either decimal mark, and perhaps with grouped digits."""

import math
import re
from collections.abc import Iterable

from rocflow.app.tables.workbook import StoredNumber

_PLAIN = str.maketrans("０１２３４５６７８９．，－＋−–Dd’\u2009\u202f", "0123456789.,-+--ee'  ")
_CLEAR = re.compile(r"-?[0-9]{1,30}\.(?:[0-9]{1,2}|[0-9]{4,})")  # most cells of a long table, which need no closer look
_OTHER_MARK = {".": ",", ",": "."}


def _pattern(mark: str) -> re.Pattern[str]:
    """Digits may be grouped in threes, or in India's twos before the last three."""
    groups = "|".join(
        rf"[1-9][0-9]{{0,2}}(?:[{gap}][0-9]{{3}})+|[1-9][0-9]?(?:[{gap}][0-9]{{2}})+[{gap}][0-9]{{3}}"
        for gap in (_OTHER_MARK[mark], " ", "'")
    )
    return re.compile(rf"[-+]?(?:(?:[0-9]+|{groups})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]{{1,3}})?")


_PATTERNS = {mark: _pattern(mark) for mark in _OTHER_MARK}


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that it fits. `1,500` has two values, `0,5` one, and a word none."""
    if isinstance(cell, StoredNumber):
        return dict.fromkeys(_PATTERNS, float(cell))
    if _CLEAR.fullmatch(cell):
        return {".": float(cell)}
    text, found = cell.translate(_PLAIN).removeprefix("'"), {}
    for mark, pattern in _PATTERNS.items():
        if pattern.fullmatch(text):
            digits = text.replace(_OTHER_MARK[mark], "").replace(" ", "").replace("'", "")
            value = float(digits.replace(",", "."))
            if math.isfinite(value):
                found[mark] = value
    return found


class Numerals:
    """Reads the numbers of one table, whose clear cells say what a cell such as `1,500` means."""

    def __init__(self, cells: Iterable[str], usual_mark: str | None) -> None:
        """`usual_mark` is the decimal mark that this kind of file has, unless its cells show another."""
        shown, grouping = set(), set()
        for cell in cells:
            if len(found := readings(cell)) == 1:
                (mark,) = found
                shown.add(mark)
                if _OTHER_MARK[mark] in cell.translate(_PLAIN):
                    grouping.add(_OTHER_MARK[mark])
        self._mark = usual_mark if not shown else shown.pop() if len(shown) == 1 else None
        self._grouping = grouping

    def values(self, cell: str) -> set[float]:
        """No value for a word, one for a number, and two for a number that the table leaves in doubt."""
        found = readings(cell)
        if len(found) == 2 and self._mark:
            has_other_mark = _OTHER_MARK[self._mark] in cell.translate(_PLAIN)
            if not has_other_mark or _OTHER_MARK[self._mark] in self._grouping:
                return {found[self._mark]}
        return set(found.values())
