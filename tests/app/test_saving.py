"""Saving over a file that is already there."""

import os
import resource
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest

from rocflow import Error, solve
from rocflow.models_store.files import write_users_files

pytestmark = pytest.mark.filterwarnings("ignore::rocflow.RocflowWarning")
LID = {"flow": {"grid": [8, 8], "walls": {"top": {"u": 1}}, "time": {"step": 0.1, "end": 1}}, "parameters": {"Re": 1}}


@contextmanager
def room_for(size):
    """As on a full disk, a write fails part of the way through."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", ["flow.npz", "flow.pvd"])
def test_an_answer_that_does_not_fit_leaves_the_old_files(tmp_path, name):
    solve(LID, times=[0.1, 0.2]).save(tmp_path / name)
    before, answer = contents(tmp_path), solve(LID, times=[0.5, 1])
    with room_for(1000), pytest.raises(Error, match=r"flow.*: File too large"):
        answer.save(tmp_path / name)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("asked", [["Re=100", "nu=0.5"], ["--table", "sets.csv"]])
def test_a_command_that_runs_out_of_room_leaves_the_old_file(rocflow, server, tmp_path, asked):
    Path("sets.csv").write_text("Re,nu\n100,0.5\n")
    command = ["query", "cavity", *asked, "-o", "flow.npz", "--server", server.url]
    assert rocflow(*command).returncode == 0
    before = contents(tmp_path)
    with room_for(1000):
        result = rocflow(*command)
    assert "flow.npz: File too large" in result.stderr and contents(tmp_path) == before


def test_no_file_of_a_series_is_replaced_unless_all_fit(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    write_users_files([(first, b"old"), (second, b"old")])
    with room_for(1000), pytest.raises(OSError, match="second"):
        write_users_files([(first, b"new"), (second, b"new" * 1000)])
    assert contents(tmp_path) == {first: b"old", second: b"old"}


def test_links_permissions_and_pipes_are_kept(tmp_path):
    private, link, pipe = (tmp_path / name for name in ("private", "link", "pipe"))
    private.touch(0o600)
    link.symlink_to(private)
    os.mkfifo(pipe)
    with ThreadPoolExecutor() as pool:
        heard = pool.submit(pipe.read_bytes)
        write_users_files([(link, b"new"), (pipe, b"piped")])
    assert link.is_symlink() and private.read_bytes() == b"new" and private.stat().st_mode & 0o777 == 0o600
    assert heard.result() == b"piped"
