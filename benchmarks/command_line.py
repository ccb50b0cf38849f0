"""The command line as a whole process, against the start of Python with NumPy."""

import statistics
import subprocess
import sys
from collections.abc import Iterator

from benchmarks.harness import ROCFLOW, Bench, Row, durations, show
from rocflow.app.presets import preset

_TURNS = 9
_MOST_TIMES_NUMPY = 6
_QUERIES = ("query cavity Re=99 nu=0.3", "query cylinder Re=20")


def run(bench: Bench) -> Iterator[Row]:
    for query in _QUERIES:
        bench.model(preset(query.split()[1]))

    def start(command: list[str]) -> None:
        subprocess.run(command, env=bench.environment(), check=True, capture_output=True)

    commands = [
        [sys.executable, "-c", "import numpy"],
        *([*ROCFLOW, *each.split()] for each in ("--version", *_QUERIES)),
    ]
    turns = [durations(start, commands) for _ in range(1 + _TURNS)][1:]  # the first fills the caches
    numpy, version, *answers = map(statistics.median, zip(*turns, strict=True))
    yield Row('`python -c "import numpy"`', show(numpy))
    yield Row("`rocflow --version`", f"{show(version)} = {version / numpy:.1f} times that")
    for query, answer in zip(_QUERIES, answers, strict=True):
        result, target = f"{show(answer)} = {answer / numpy:.1f} times that", f"≤ {_MOST_TIMES_NUMPY} times"
        yield Row(f"`rocflow {query}`", result, target, answer <= _MOST_TIMES_NUMPY * numpy)
