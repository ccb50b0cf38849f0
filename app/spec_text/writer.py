"""A spec as TOML text."""

import json
import re
from collections.abc import Iterator
from typing import Any

from rocflow.solver.flow.spec import Spec

_ONE_A_LINE = ("walls", "solids", "zones", "sections", "patches")


def spec_as_toml(spec: Spec) -> str:
    """In the manual's own style, and without what is left at its default."""
    data = spec.model_dump(mode="json", exclude_defaults=True, exclude_none=True)
    if data["flow"].pop("resolved", None):
        data["flow"] = _without_empty_tables(data["flow"])
    for table in ("solids", "zones"):
        for name, each in getattr(spec.flow, table).items():
            data["flow"][table][name] = {"shape": each.shape} | data["flow"][table][name]
    parts = ["\n".join(_lines({key: value for key, value in data.items() if not isinstance(value, dict)}))]
    parts += ["\n".join([f"[{key}]", *_lines(value, key)]) for key, value in data.items() if isinstance(value, dict)]
    return "\n\n".join(parts)


def _without_empty_tables(table: dict[str, Any]) -> dict[str, Any]:
    """A physical spec has those where its fluid gave the values."""
    kept = {key: _without_empty_tables(value) if isinstance(value, dict) else value for key, value in table.items()}
    return {key: value for key, value in kept.items() if value != {}}


def _lines(table: dict[str, Any], name: str = "") -> Iterator[str]:
    for key, value in table.items():
        if name == "flow" and key in _ONE_A_LINE:
            yield from (f"{key}.{line}" for line in _lines(value))
        else:
            yield f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else _value(key)} = {_value(value)}"


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_lines(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
