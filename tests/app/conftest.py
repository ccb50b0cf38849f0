import os
import sys
from subprocess import CompletedProcess

import pytest

from rocflow.app.cli.main import main
from rocflow.models_store.store import Store
from tests.support import Server, publish


@pytest.fixture
def rocflow(served_home, tmp_path, monkeypatch, capsys):
    """The command in this process, which spares each test its start. It works in `tmp_path`, on the shared store."""
    monkeypatch.setattr(os, "environ", {key: value for key, value in os.environ.items() if "ROCFLOW_" not in key})
    monkeypatch.chdir(tmp_path)

    def run(*arguments, home=served_home):
        os.environ["ROCFLOW_HOME"] = str(home)
        monkeypatch.setattr(sys, "argv", ["rocflow", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return CompletedProcess(arguments, ending.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def reacting_home(tmp_path_factory):
    home = tmp_path_factory.mktemp("reacting") / "home"
    publish(Store(home), "reacting")
    return home


@pytest.fixture(scope="session")
def reacting_server(reacting_home):
    with Server(reacting_home) as server:
        yield server


@pytest.fixture(params=["here", "on a server"])
def where(request):
    return [] if request.param == "here" else ["--server", request.getfixturevalue("server").url]
