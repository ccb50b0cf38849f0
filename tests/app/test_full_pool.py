"""The processes that take long work off a server."""

import os
import resource
import threading
import time
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

import pytest

from rocflow.app.query.full_pool import CHECKER, FullPool, StoppedError
from rocflow.app.settings import Settings
from tests.support import ROOT, eventually


@dataclass
class Nap:
    seconds: float
    sign: Path

    def run(self, _tick):
        self.sign.touch()
        time.sleep(self.seconds)
        return os.getpid()


@pytest.fixture(autouse=True)
def tasks_can_be_imported(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)


def test_a_pool_works_beside_over_1024_open_files(tmp_path):
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    with ExitStack() as stack:
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(limits[0], 2048), limits[1]))
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, limits)
        for _ in range(1030):
            stack.enter_context(Path(os.devnull).open())
        pool = stack.enter_context(closing(FullPool(Settings(), CHECKER)))
        (process,) = pool.submit([Nap(0, tmp_path / "sign")], threading.Event()).result()
        assert isinstance(process, int) and process != os.getpid()


@pytest.mark.parametrize(("seconds", "grace", "outcome"), [(0.3, 600, int), (600, 0.1, StoppedError)])
def test_work_that_nobody_waits_for_is_stopped_unless_it_ends_within_its_grace(tmp_path, seconds, grace, outcome):
    with closing(FullPool(Settings(), CHECKER._replace(grace_seconds=grace))) as pool:
        work = pool.submit([Nap(seconds, tmp_path / "sign")], abandoned := threading.Event())
        eventually((tmp_path / "sign").exists)
        abandoned.set()
        assert isinstance(work.result(60)[0], outcome)
