"""What Python users pass, as the plain values that JSON has."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

from rocflow.app.python.labels import by_name


def plain(value: Any) -> Any:
    """Arrays, series, ranges and tuples become lists, and NumPy's numbers Python's. The schemas judge the rest."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, Decimal | Fraction):
        return float(value)
    return value.tolist() if hasattr(value, "tolist") else value


def plain_parameters(parameters: Any) -> Any:
    """A row of a pandas table serves as well as a dictionary."""
    if parameters is None:
        return {}
    named = by_name(parameters)
    return plain(parameters if named is None else named)
