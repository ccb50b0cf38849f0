"""The cache of compiled code, seen from new processes."""

import os
import subprocess
import sys

from tests.support import ROOT

KERNEL = """
from rocflow.solver.kernels import compiled
from flows.middle import (
    FACTOR,
)

@compiled
def scaled(x):
    return FACTOR * x
"""
RUN = "from flows.kernel import scaled; print(scaled(1), len(scaled.dispatcher.stats.cache_hits))"


def write_package(folder):
    folder.mkdir()
    middle = "from flows import constants\nFACTOR = constants.FACTOR"
    for name, text in {"__init__": "", "kernel": KERNEL, "middle": middle, "constants": "FACTOR = 2"}.items():
        (folder / f"{name}.py").write_text(text)
    return folder


def value_and_hits(package, script=RUN, **variables):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment = inherited | {"PYTHONPATH": str(ROOT)} | variables
    printed = subprocess.check_output([sys.executable, "-B", "-c", script], cwd=package.parent, env=environment)
    return [int(word) for word in printed.split()]


def test_a_change_in_an_imported_file_recompiles_and_an_unrelated_one_does_not(tmp_path):
    package = write_package(tmp_path / "flows")
    assert value_and_hits(package) == [2, 0]
    (package / "unrelated.py").write_text("FACTOR = 5")
    assert value_and_hits(package) == [2, 1]
    (package / "constants.py").write_text("FACTOR = 3")
    assert value_and_hits(package) == [3, 0]


def test_code_runs_where_no_folder_can_be_written(tmp_path):
    package = write_package(tmp_path / "flows")
    (blocked := package / "__pycache__").touch()  # a file in the folder's place stops the superuser too
    assert value_and_hits(package, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == [2, 0]


DAMAGE = """
from pathlib import Path
from flows.kernel import scaled
from rocflow.solver.kernels import compiled

def started(argument=1):
    kernel = compiled(scaled._function)
    return [kernel(argument), len(kernel.dispatcher.stats.cache_hits)]

assert started() == [2, 0]
for pattern, share in (("*.nbi", 0), ("*.nbi", 0.5), ("*.nbc", 0), ("*.nbc", 0.5)):
    (file,) = Path("flows").rglob(pattern)
    file.write_bytes(file.read_bytes()[: int(share * file.stat().st_size)])
    assert started() == [2, 0] and started() == [2, 1]

assert started(0.25) == [0.5, 0]
for_integers, for_floats = sorted(Path("flows").rglob("*.nbc"))
for_floats.write_bytes(for_integers.read_bytes())
assert started(0.25) == [0.5, 0] and started(0.25) == [0.5, 1]
"""


def test_a_damaged_file_is_compiled_again_and_mended(tmp_path):
    value_and_hits(write_package(tmp_path / "flows"), DAMAGE)
