"""Text as editors and spreadsheets save it."""

import codecs
import re
from pathlib import Path

from solver.errors import InvalidInputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = str.maketrans({"\ufeff": None, "\u200b": None, "\x1a": None, "\xa0": " "})


def read_text(path: Path) -> str:
    """UTF-8, UTF-16 or UTF-32, with any line ending. Legacy code pages are ambiguous, and are refused."""
    data = path.read_bytes()
    unmarked = "utf-16-le" if data[1:2] == b"\0" else "utf-16-be" if data[:1] == b"\0" else "utf-8"
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), unmarked)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InvalidInputError(
            f"{path}, line {line}: the text is not {encoding.upper()}; save the file as UTF-8."
        ) from None
    return re.sub(r"\r*\n|\r", "\n", text).translate(_INVISIBLE)
