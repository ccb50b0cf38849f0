"""Puts the points or the triangles of each shape's `file`, and the rows of each table's, in its place.

A spec that goes any further has no files.
"""

import json
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import Any

from rocflow.app.outlines.errors import OutlineError
from rocflow.app.outlines.reading import points_in
from rocflow.app.outlines.surfaces import MAX_SURFACE_BYTES, triangles_in
from rocflow.app.spec_text import SpecText
from rocflow.app.tables.functions import fill_in_tables
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.channels import MAX_CHANNELS
from rocflow.solver.flow.keys import MAX_SOLIDS

Read = Callable[[str], bytes | None]  # from a file as the spec names it; None leaves that shape as it is

_MOST_SHAPES = max(MAX_SOLIDS, MAX_CHANNELS)  # of one kind. The schema refuses more
_FILE_KEY = re.compile(r"""(?<!\w)(["']?)file\1(\s*[=:]\s*)("(?:[^"\\\n]|\\.)*"|'[^'\n]*')""")


def from_folder(folder: Path) -> Read:
    def read(name: str) -> bytes:
        try:
            path = folder / Path(name.replace("\\", "/")).expanduser()
            if not path.is_file():
                raise OutlineError(f"is not a file in {folder.resolve()}; give its path from there.")
            with path.open("rb") as file:
                return file.read(MAX_SURFACE_BYTES + 1)  # the largest of the limits
        except (OSError, RuntimeError) as error:
            raise OutlineError(f"cannot be read: {getattr(error, 'strerror', error)}.") from None

    return read


def from_contents(contents: Mapping[str, bytes]) -> Read:
    """By their names alone, since a browser is not told the folders."""
    return lambda name: contents.get(PureWindowsPath(name).name)


def fill_in(text: SpecText, read: Read) -> dict[str, list[tuple[str, Any]]]:
    """Changes `text.data`. Gives the key and the value that stand for each use of each file."""
    found: dict[str, list[tuple[str, Any]]] = {}
    with text.locating():
        for name, rows in fill_in_tables(text.data, read):
            found.setdefault(name, []).append(("rows", rows))
    for place, shape in _shapes_with_files(text.data):
        name = shape["file"]
        with text.locating():
            kind = str(shape.get("shape")).strip().lower()
            keys, example = (("vertices", "faces"), "part.stl") if kind == "mesh" else (("points",), "wing.dat")
            if not isinstance(name, str) or shape.keys() & keys:
                raise InvalidInputError(
                    f'{place}.file stands in place of {" and ".join(keys)}; write only file = "{example}".'
                )
            if kind == "tube":
                raise InvalidInputError(f"{place}.file can give only points in a plane; write the tube's points.")
            try:
                if (data := read(name)) is not None:
                    found.setdefault(name, []).append(_put(shape, kind, name, data))
            except OutlineError as error:
                raise InvalidInputError(f"{place}.file: {name[:200]}{error}") from None
            except InvalidInputError as error:  # the table reader's, which names the file itself
                raise InvalidInputError(f"{place}.file: {error}") from None
    return found


def _put(shape: dict[str, Any], kind: str, name: str, data: bytes) -> tuple[str, Any]:
    """Gives the one key that stands for the file in a text, and its value."""
    del shape["file"]
    if kind != "mesh":
        shape["points"] = points_in(name, data, is_closed=kind not in ("plate", "path"))
        return "points", shape["points"]
    vertices, faces = triangles_in(name, data)
    shape.update(triangles := {"vertices": vertices.tolist(), "faces": faces.tolist()})
    return "triangles", triangles


def _written(values: Any, sign: str) -> str:
    """In JSON, or in TOML if the `sign` after its key is that language's."""
    if isinstance(values, dict) and "=" in sign:
        return f"{{ {', '.join(f'{key} = {json.dumps(each)}' for key, each in values.items())} }}"
    return json.dumps(values, ensure_ascii=False)


def with_points(text: str, read: Read) -> str:
    """The same text, line for line, with `points`, `triangles` or a table's `rows` for each `file = "..."`."""
    found = fill_in(SpecText(text), read)

    def replacement(key: re.Match[str]) -> str:
        quote, sign, literal = key.groups()
        with suppress(KeyError, tomllib.TOMLDecodeError):  # as in a comment
            uses = found[tomllib.loads(f"name = {literal}")["name"]]
            stand_in, values = uses.pop(0) if len(uses) > 1 else uses[0]
            return f"{quote}{stand_in}{quote}{sign}{_written(values, sign)}"
        return key[0]

    return _FILE_KEY.sub(replacement, text)


def _shapes_with_files(data: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    flow = data.get("flow")
    for kind in ("solids", "zones", "channels") if isinstance(flow, dict) else ():
        shapes = flow.get(kind)  # type: ignore[union-attr]
        for name, shape in shapes.items() if isinstance(shapes, dict) and len(shapes) <= _MOST_SHAPES else ():
            if isinstance(shape, dict) and "file" in shape:
                yield f"flow.{kind}.{name}", shape
