"""Child processes that import exactly what their parent does."""

import os
import subprocess
import sys
from pathlib import Path


def start_module(module: str, *arguments: str, stdout: int | None = None) -> "subprocess.Popen[bytes]":
    """Run `python -m module` with a pipe to its standard input.

    It gets this process's import path, and not the working folder unless that is on it: users' scripts are there.
    """
    folders = [str(Path(folder).absolute()) for folder in sys.path]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(folders)}
    command = [sys.executable, "-P", "-m", module, *arguments]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=stdout, env=environment)
