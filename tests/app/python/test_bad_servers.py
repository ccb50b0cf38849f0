"""Whatever stands at a server's address, or between, a failure is a `rocflow.Error` that names its cause."""

import os
import socket
import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest

import rocflow
from rocflow.app.backends.proxies import proxy_for
from rocflow.app.backends.remote import Remote
from rocflow.app.formats import FORMATS
from tests.support import SPECS, free_port

FLOW = {"flow": {"grid": [6, 6], "walls": {"top": {"u": 1}}}, "parameters": {"Re": 1}}
ELSEWHERE = "http://flows.invalid:8000"  # only ever named to a proxy on loopback


@pytest.fixture(autouse=True)
def _no_proxies(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


@contextmanager
def answering(status, content=b"", **headers):
    """A server with one reply. Gives its URL, and the paths that it was asked for."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value + self.path)
            self.end_headers()
            self.wfile.write(content)

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as mock:
        threading.Thread(target=mock.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{mock.server_port}", asked
        mock.shutdown()


@pytest.mark.parametrize("variable", ["http_proxy", "ALL_PROXY"])
@pytest.mark.parametrize("scheme", ["http", "socks5", "socks"])
def test_a_server_on_loopback_is_reached_without_the_proxy(server, monkeypatch, variable, scheme):
    monkeypatch.setenv(variable, f"{scheme}://127.0.0.1:{free_port()}")
    monkeypatch.setenv("NO_PROXY", "[::1],::1/128")
    for url in (server.url, server.url.replace("127.0.0.1", "localhost")):
        assert rocflow.connect(url).load("cavity").name == "cavity"


def test_another_server_is_reached_through_the_proxy_which_a_failure_names(monkeypatch):
    with answering(502) as (proxy, asked):
        monkeypatch.setenv("http_proxy", proxy.replace("//", "//me:hunter2@"))
        with pytest.raises(rocflow.Error, match=f"through the proxy {proxy} of HTTP_PROXY, answered 502") as failure:
            rocflow.connect(ELSEWHERE).load("cavity")
    assert asked == [f"{ELSEWHERE}/v1/models/cavity"] and "hunter2" not in str(failure.value)


@pytest.mark.parametrize(("scheme", "cause"), [("socks5", "needs SOCKS"), ("socks", "ALL_PROXY is not the URL")])
def test_a_proxy_that_cannot_be_used_is_named(monkeypatch, scheme, cause):
    monkeypatch.setitem(sys.modules, "socksio", None)
    monkeypatch.setenv("ALL_PROXY", f"{scheme}://me:hunter2@127.0.0.1:{free_port()}")
    with pytest.raises(rocflow.Error, match=cause) as failure:
        rocflow.connect(ELSEWHERE).load("cavity")
    assert "hunter2" not in str(failure.value)


@pytest.mark.parametrize(
    ("url", "listed"),
    [
        *[(ELSEWHERE, each) for each in ("*", ".invalid", "[::1],flows.invalid:8000", "http://flows.invalid")],
        *[("http://[2001:db8::1]:8000", each) for each in ("2001:db8::1", "[2001:db8::1]")],
    ],
)
def test_no_proxy_is_obeyed_in_each_of_its_forms(monkeypatch, url, listed):
    monkeypatch.setenv("http_proxy", "127.0.0.1:1")
    assert proxy_for(httpx.URL(url))[0] == "HTTP_PROXY"
    monkeypatch.setenv("NO_PROXY", listed)
    assert proxy_for(httpx.URL(url)) is None


def test_a_redirect_names_its_target_and_takes_no_key_there():
    with answering(200) as (target, reached), answering(308, Location=f"{target}/flows") as (url, _):
        cause = f"308 Permanent Redirect, and sends its clients to {target}/flows;"
        with pytest.raises(rocflow.Error, match=cause):
            rocflow.connect(url, api_key="secret").load("cavity")
    assert reached == []


def test_a_server_that_never_answers_is_given_up(monkeypatch):
    monkeypatch.setattr("rocflow.app.backends.connection._QUICK_SECONDS", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(rocflow.Error, match=r"silent for 0\.05 s"):
            rocflow.connect(url).solve(FLOW)
        with pytest.raises(rocflow.Error, match=r"silent for 0\.02 s"):
            rocflow.connect(url, timeout=0.02).load("cavity")


@pytest.mark.parametrize("content", [b"<html>", b"\xff\xfe\xfd", b"", b"[]", b"{}", b'{"frames": [], "results": [1]}'])
def test_another_program_at_the_address_is_named(content):
    with answering(200, content) as (url, _):
        client, remote = rocflow.connect(url), Remote(url, None)
        for call in (
            lambda: client.load("cavity"),
            lambda: client.solve(FLOW),
            lambda: client.train("stokes"),
            lambda: remote.models(),
            lambda: remote.batch("cavity", {}, FORMATS["json"]),
            lambda: remote.query("cavity", {}, FORMATS["png"]),
            lambda: remote.evaluate("cavity", SPECS["cavity"], {}, {}),
        ):
            with pytest.raises(rocflow.Error, match=f"{url} is not (rocflow|understood)"):
                call()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        *[({"url": url}, "is not a URL") for url in (None, "", "ftp://localhost", "localhost:99999", "http://[::1")],
        ({"api_key": 1234}, "must be text"),
        ({"patience": "long"}, "patience must be a number"),
        ({"timeout": 0}, "timeout must be a number"),
    ],
)
def test_a_bad_argument_of_connect_is_named(arguments, cause):
    with pytest.raises(rocflow.InputError, match=cause):
        rocflow.connect(**{"url": "localhost"} | arguments)


def test_a_query_that_json_cannot_carry_is_a_bad_input(server):
    with pytest.raises(rocflow.InputError, match="cannot be sent"):
        rocflow.connect(server.url).load("cavity").query({"Re": 100, "nu": 0}, outputs={"summary"})
