"""Text as editors and spreadsheets save it."""

import codecs
import re
from pathlib import Path

from rocflow.solver.errors import InvalidInputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = str.maketrans({"\ufeff": None, "\u200b": None, "\x1a": None, "\xa0": " "})
_STRAY = re.compile("[\udc80-\udcff]")  # a byte that is not UTF-8, as `surrogateescape` keeps it
_OTHER_SCRIPTS = ["cp1251", "gbk", "cp932", "cp949", "cp950", "cp1253"]  # as Windows saves them


def read_text(path: Path) -> tuple[str, str | None]:
    return decode(path, path.read_bytes())


def decode(path: Path, data: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text with plain line ends, and the code page if one had to be guessed. No guess changes a number."""
    unmarked = "utf-16-le" if data[1:2] == b"\0" else "utf-16-be" if data[:1] == b"\0" else None
    encoding, guess = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), unmarked), None
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InvalidInputError(f"--encoding {encoding} is not known; give one such as cp1250 or shift-jis.") from None
    except UnicodeDecodeError as error:
        if encoding:
            line = data[: error.start].count(b"\n") + 1
            raise InvalidInputError(
                f"{path}, line {line}: the text is not {encoding}; save the file as UTF-8."
            ) from None
        text, guess = _guess(data)
    return re.sub(r"\r\r?\n|\r", "\n", text).translate(_INVISIBLE), guess


def _guess(data: bytes) -> tuple[str, str]:
    mixed = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(mixed))
    if 2 * strays <= len(re.findall(r"[^\x00-\x7f]", mixed)):  # mostly UTF-8, with some letters pasted in
        text = _STRAY.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), mixed)
        return text, "UTF-8 mixed with cp1252"
    if re.search(rb"[\x80-\xff]{4}", data):  # no Western word has so many accents in a row
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"(?:[\x80-\xff]+[@-~]? ?)+", data)[:500])
        for match in from_bytes(words, cp_isolation=_OTHER_SCRIPTS):
            return data.decode(match.encoding, "replace"), match.encoding
    return data.decode("cp1252", "replace"), "cp1252"
