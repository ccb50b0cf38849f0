import json
import os
import pty
import signal
import subprocess
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from unittest import mock

import numpy as np
import pytest

import rocflow
from rocflow.app.backends.connection import Connection
from rocflow.app.backends.remote import Remote
from rocflow.app.settings import Settings
from rocflow.models_store.store import Store
from tests.support import SPECS, Server, environment, free_port

pytestmark = pytest.mark.filterwarnings("ignore::rocflow.RocflowWarning")
TIMED = {
    "flow": {"grid": [6, 6], "walls": {"top": {"u": 1}}, "time": {"step": 0.1, "end": 1}},
    "parameters": {"Re": (10, 20)},
    "quantities": {"shear": "top.force_x"},
    "training": {"tolerance": 1e-2},
}


@pytest.mark.long
def test_a_server_with_a_key_and_small_limits_trains_answers_any_array_and_cancels_on_ctrl_c(home, monkeypatch):
    steady = SPECS["tiny"].model_dump(mode="json") | {"quantities": {"u": "u(0.5, 0.7)", "Re_": "top.force_x"}}
    limits = {"max_batch": 100, "max_body_bytes": 3000, "api_key": "a-key-for-this-test"}
    with Server(home, flags=["--no-starters"], **limits) as server:
        with pytest.raises(rocflow.Error, match="key"):
            rocflow.connect(server.url).train(steady)
        client = rocflow.connect(server.url, api_key=limits["api_key"])
        monkeypatch.setenv("ROCFLOW_HOME", str(home))
        for spec, count in ((steady, 1500), (TIMED, 150)):
            remote, reynolds = client.train(spec, name="mine"), np.linspace(10, 20, count)
            found, expected = remote(Re=reynolds), rocflow.load("mine")(Re=reynolds)
            for name in remote.quantities:
                np.testing.assert_array_equal(found[name], expected[name])
                assert found[name][100] == pytest.approx(remote(Re=reynolds[100])[name], rel=1e-13)
        assert remote.version == 2 and limits["api_key"] not in repr(remote) + repr(client)

        monkeypatch.setattr(Remote, "job", mock.Mock(side_effect=KeyboardInterrupt))
        with pytest.raises(KeyboardInterrupt):
            client.train("cavity-unsteady")
        assert server.http.get("/v1/jobs").json()["jobs"][0]["state"] == "cancelled"


def test_a_busy_server_is_asked_again_when_it_says(server, monkeypatch):
    replies, waits = [(503, "7"), (503, "2"), (200, ""), (503, "7")], []
    info = server.http.get("/v1/models/heated").content

    class Busy(BaseHTTPRequestHandler):
        def do_GET(self):
            status, wait = replies.pop(0)
            self.send_response(status)
            self.send_header("Retry-After", wait)
            self.end_headers()
            self.wfile.write(info if status == 200 else json.dumps({"detail": "The queue is full."}).encode())

    monkeypatch.setattr(time, "sleep", waits.append)
    with HTTPServer(("127.0.0.1", 0), Busy) as busy:
        threading.Thread(target=lambda: [busy.handle_request() for _ in range(4)], daemon=True).start()
        url = f"127.0.0.1:{busy.server_port}"
        rocflow.connect(url).load("heated")
        with pytest.raises(rocflow.Error, match="The queue is full"):
            rocflow.connect(url, patience=5).load("heated")
    assert waits == [7, 2]
    with pytest.raises(rocflow.Error, match="does not answer"):
        rocflow.connect(f"127.0.0.1:{free_port()}").load("heated")


def test_training_in_a_terminal_shows_a_bar_and_ctrl_c_leaves_nothing(home):
    script = "import signal, rocflow\nsignal.signal(2, signal.default_int_handler)\n"  # a background job ignores it
    script += "try:\n    rocflow.train('cavity')\nexcept KeyboardInterrupt:\n    print('stopped')"
    ours, theirs = pty.openpty()
    variables = environment(home) | {"TERM": "xterm"}
    with subprocess.Popen(
        [sys.executable, "-c", script], env=variables, stdout=subprocess.PIPE, stderr=theirs
    ) as child:
        os.close(theirs)
        shown = b""
        while not (b"%" in shown and list(home.glob("work/*/*"))):
            shown += os.read(ours, 4096)
        child.send_signal(signal.SIGINT)
        assert child.stdout.read() == b"stopped\n" and child.wait() == 0
    os.close(ours)
    assert b"cavity" in shown and not list(home.glob("work/*")) and Store(home).models.catalogue() == {}


def test_a_key_is_stripped_and_never_printed(server, monkeypatch):
    monkeypatch.setenv("ROCFLOW_API_KEY", "secret\r\n")
    assert Settings().api_key.get_secret_value() == "secret"  # so a server with such a key can be unlocked
    for given in ({}, {"api_key": " secret\n"}):
        sent = Connection(server.url, given.get("api_key", "secret\r\n"), 0).send("GET", "models").request
        assert sent.headers["Authorization"] == "Bearer secret"
        assert rocflow.connect(server.url, **given).load("cavity").name == "cavity"
    for key in ("hunter2\nhunter3", "hunter2\0"):
        with pytest.raises(rocflow.InputError, match="The API key") as refusal:
            rocflow.connect(server.url, api_key=key)
        assert "hunter" not in str(refusal.value)
