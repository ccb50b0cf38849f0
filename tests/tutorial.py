"""Follows docs/tutorial.md as a reader would, and holds the product to what the page says it prints."""

import json
import re
import shlex
import subprocess
import sys
from contextlib import ExitStack

import pytest

from tests.support import ROOT, Server, environment

_STEP = re.compile(r"Save this as `(?P<file>[^`]+)`|^```(?P<language>\w+)\n(?P<text>.*?)^```", re.MULTILINE | re.DOTALL)
_NUMBER = re.compile(r"\d+\.\d+")


def _assert_as_shown(printed, shown):
    """The same words, and numbers within 1% or one in their last digit."""
    assert _NUMBER.sub("#", printed) == _NUMBER.sub("#", shown)
    for found, expected in zip(_NUMBER.findall(printed), _NUMBER.findall(shown), strict=True):
        last_digit = 10 ** -len(expected.partition(".")[2])
        assert float(found) == pytest.approx(float(expected), rel=0.01, abs=1.01 * last_digit), printed


def follow(folder, home, command, env):
    """`command` stands for `rocflow`. Only the server's port differs from the page. Gives how many outputs it held."""
    programs, url, file, printed, held = {"rocflow": command, "python": [sys.executable]}, "", None, "", 0
    with ExitStack() as running:
        for step in _STEP.finditer((ROOT / "docs" / "tutorial.md").read_text("utf-8")):
            text = step["text"]
            if step["file"]:
                file = folder / step["file"]
            elif step["language"] in ("toml", "python"):
                file.write_text(text.replace("http://localhost:8000", url), "utf-8")
            elif text.startswith("rocflow serve"):
                url = running.enter_context(Server(home, flags=shlex.split(text)[2:], command=command, env=env)).url
            elif step["language"] == "sh":
                program, *words = shlex.split(text)
                result = subprocess.run(
                    [*programs[program], *words],
                    cwd=folder,
                    env=environment(home) | env,
                    capture_output=True,
                    text=True,
                )
                assert result.returncode == 0 and "Warning" not in result.stderr, result.stderr
                printed = result.stdout
            else:
                if step["language"] == "json":
                    (frame,), shown = json.loads(printed)["frames"], json.loads(text)
                    printed, text = json.dumps({key: frame[key] for key in shown}), json.dumps(shown)
                _assert_as_shown(printed, text)
                held += 1
    return held
