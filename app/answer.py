"""The type of an answer, which the query path builds and the formats write."""

from typing import Any

Answer = dict[str, Any]  # as the API documents it, with NumPy arrays for lists of numbers
