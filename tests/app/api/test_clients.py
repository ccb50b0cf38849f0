"""Other people's clients, servers and proxies."""

import http.client
import json
import shutil
import socket
import sys

import httpx
import pytest
import umbridge
from playwright.sync_api import expect, sync_playwright
from pydantic import ValidationError

from benchmarks.explorer import QUIET_BROWSER
from rocflow.app.api.access import Access
from rocflow.app.settings import Settings
from rocflow.models_store.store import Store
from tests.support import (
    AT,
    POINTS,
    ROOT,
    SPECS,
    Process,
    Server,
    eventually,
    free_port,
    is_gone,
    needs,
    publish,
    status_of,
)

PROBES = {"parameters": AT, "outputs": ["probes"], "points": POINTS}
KEY = {"Authorization": "Bearer secret"}
PAGE_ELSEWHERE = "http://localhost:{port}"
# The first server strips the prefix, and the second passes it on.
NGINX = """
daemon off; master_process off; pid nginx.pid; events {{}}
http {{
  access_log off;
  client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp; uwsgi_temp_path temp; scgi_temp_path temp;
  proxy_set_header Host $http_host;
  server {{ listen 127.0.0.1:{stripping}; location /lab/flow/ {{ proxy_pass {url}/; }} }}
  server {{
    listen 127.0.0.1:{passing};
    location /lab/flow {{ proxy_pass {url}; }}
    location = /elsewhere {{ default_type text/html; return 200 "<p>Another site"; }}
  }}
}}
"""

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def proxied(tmp_path_factory):
    """A server with a key behind nginx. Gives its public address for each way of proxying."""
    nginx = needs(shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin"), "nginx")
    folder, ports = tmp_path_factory.mktemp("proxied"), {"stripping": free_port(), "passing": free_port()}
    publish(Store(home := folder / "home"), "cavity")
    origins = PAGE_ELSEWHERE.format(port=ports["passing"])
    with Server(home, api_key="secret", root_path="/lab/flow/", cors_origins=origins) as server:
        (folder / "nginx.conf").write_text(NGINX.format(url=server.url, **ports))
        with Process(home, "-p", folder, "-c", "nginx.conf", "-e", "stderr", command=[nginx]):
            urls = {way: f"http://127.0.0.1:{port}/lab/flow" for way, port in ports.items()}
            eventually(lambda: all(status_of(f"{url}/health/live") == 200 for url in urls.values()))
            yield urls


@pytest.fixture(scope="module")
def page():
    with sync_playwright() as playwright:
        chromium = needs(shutil.which("chromium"), "Chromium")
        page = playwright.chromium.launch(executable_path=chromium, args=QUIET_BROWSER).new_page()
        expect.set_options(timeout=60_000)
        yield page


@pytest.mark.parametrize("way", ["stripping", "passing"])
def test_the_api_works_under_a_prefix_and_every_alias_needs_the_key(proxied, way):
    url = proxied[way]
    with httpx.Client(base_url=url, headers=KEY, timeout=120) as client:
        assert client.post("/v1/models/cavity/query", json=PROBES).json()["solver"] == "rom"
        location = client.post("/v1/jobs", json=SPECS["tiny"].model_dump()).headers["location"]
        assert client.get(httpx.URL(url).join(location)).json()["state"] == "queued"
        document = client.get("/openapi.json").json()
    assert document["servers"] == [{"url": "/lab/flow"}]
    assert httpx.get(f"{url}?model=cavity", follow_redirects=True).url == f"{url}/?model=cavity"
    closed = [path for path in document["paths"] if not path.startswith("/health")]
    for path in {*closed, *(path.removeprefix("/umbridge") for path in closed), "/v1/check", "/lab/flow/metrics"}:
        assert {status_of(url + path, method) for method in ("GET", "HEAD", "POST", "DELETE", "OPTIONS")} == {401}, path


def test_the_explorer_and_swagger_work_under_a_prefix(proxied, page):
    failed = []
    page.on("response", lambda response: response.status >= 400 and failed.append(response.url))
    page.goto(proxied["stripping"])
    page.get_by_label("API key").fill("secret")
    page.keyboard.press("Enter")
    expect(page.locator("#latency")).to_contain_text("ms")
    page.get_by_role("link", name="API").click()
    page.get_by_text("/health/ready").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table tbody .response-col_status")).to_have_text("200")
    expect(page.locator(".request-url")).to_contain_text(f"{proxied['stripping']}/health/ready")
    assert not failed


def test_only_a_page_on_a_listed_site_may_call_the_api(proxied, page):
    call = """([url, headers, body]) => fetch(url, {method: "POST", headers, body})
        .then((reply) => [reply.status, reply.headers.has("x-request-id")], () => "blocked")"""
    url, port = f"{proxied['stripping']}/v1/models/cavity/query", httpx.URL(proxied["passing"]).port
    page.goto(f"{PAGE_ELSEWHERE.format(port=port)}/elsewhere")
    assert page.evaluate(call, [url, KEY, json.dumps(PROBES)]) == [200, True]
    assert page.evaluate(call, [url, {"Content-Type": "application/json"}, "{}"]) == [401, True]
    page.goto(f"http://127.0.0.1:{port}/elsewhere")
    assert page.evaluate(call, [url, KEY, json.dumps(PROBES)]) == "blocked"


@pytest.mark.parametrize(
    ("settings", "call", "origin", "status"),
    [
        ({"cors_origins": "HTTPS://Lab.example:443/"}, "POST /v1/jobs", "https://lab.example", None),
        ({"cors_origins": "https://lab.example"}, "POST /v1/solve", "http://lab.example", 403),
        ({"cors_origins": "*"}, "POST /v1/solve", "https://any.example", None),
        ({"cors_origins": "*"}, "DELETE /v1/models/cavity", "https://any.example", 403),
        ({"host": "0.0.0.0"}, "POST /v1/check", None, None),
        ({"host": "0.0.0.0"}, "POST /umbridge/Evaluate", None, None),
        ({"host": "0.0.0.0"}, "POST /v1/models/cavity/batch", None, None),
        ({"host": "0.0.0.0"}, "POST /v2/new", None, 403),
        ({"api_key": "secret"}, "GET /new", None, 401),
    ],
)
def test_what_is_not_listed_is_refused(settings, call, origin, status):
    headers = {b"host": b"localhost"} | ({b"origin": origin.encode()} if origin else {})
    assert getattr(Access(Settings(**settings)).refusal(*call.split(), headers), "status_code", None) == status


@pytest.mark.parametrize(
    "setting", [{"root_path": "/v1"}, {"root_path": "https://a.example/b"}, {"cors_origins": "a.example"}]
)
def test_a_prefix_or_origin_that_cannot_work_is_refused(setting):
    with pytest.raises(ValidationError, match="such as"):
        Settings(**setting)


def test_a_preflight_that_is_not_allowed_names_the_setting(server):
    headers = {"Origin": "https://lab.example", "Access-Control-Request-Method": "POST"}
    assert "ROCFLOW_CORS_ORIGINS" in server.http.options("/v1/solve", headers=headers).json()["detail"]


def test_health_answers_head_and_any_host(server):
    for path in ("/health/live", "/health/ready"):
        head, get = (server.http.request(method, path, headers={"Host": "10.1.2.3"}) for method in ("HEAD", "GET"))
        assert (head.status_code, get.status_code, head.content) == (200, 200, b"")
        assert head.headers["content-length"] == get.headers["content-length"]
    assert server.http.get("/v1/models", headers={"Host": "10.1.2.3"}).status_code == 400


def test_umbridge_is_at_the_root_too(server):
    at_root, below = (umbridge.HTTPModel(url, "cavity") for url in (server.url, f"{server.url}/umbridge"))
    assert at_root([[50, 0.5]]) == below([[50, 0.5]])


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize("packet", [7, 10_000])
def test_an_offer_to_upgrade_is_ignored_and_the_body_is_kept(server, chunked, packet):
    body = json.dumps(PROBES).encode()
    framed = b"Transfer-Encoding: chunked\r\n\r\n%x\r\n%s\r\n0\r\n\r\n" if chunked else b"Content-Length: %d\r\n\r\n%s"
    request = (
        b"POST /v1/models/cavity/query HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade, HTTP2-Settings\r\n"
        b"Upgrade: h2c\r\nHTTP2-Settings: AAEAAEAA\r\n" + framed % (len(body), body)
    )
    with socket.create_connection(("127.0.0.1", httpx.URL(server.url).port), 60) as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for _ in range(2):  # the connection stays usable
            for start in range(0, len(request), packet):
                connection.sendall(request[start : start + packet])
            (response := http.client.HTTPResponse(connection)).begin()
            assert json.load(response) == server.answer(**PROBES)


def test_the_application_works_mounted_in_another_under_gunicorn_with_preload(home, postgres):
    url, port = postgres.new_database(), free_port()
    publish(Store(home, url), "cavity")
    options = ["--preload", "-w", "2", "-k", "uvicorn.workers.UvicornWorker", "-b", f"127.0.0.1:{port}", "-t", "0"]
    gunicorn = [sys.executable, "-m", "gunicorn", *options, "--chdir", ROOT, "tests.app.api.mounted:outer"]
    base = f"http://127.0.0.1:{port}/flows"
    # The package is found through the working folder alone, which the solver's process must inherit.
    with Process(home, command=gunicorn, database_url=url, env={"PYTHONPATH": ""}) as master:
        eventually(lambda: status_of(f"{base}/health/ready") == 200)
        assert not [each for each in master.child.net_connections() if each.raddr], "the workers would share these"
        for solver in ("rom", "fom"):
            answer = httpx.post(f"{base}/v1/models/cavity/query", json=PROBES | {"solver": solver}, timeout=300)
            assert answer.json()["solver"] == solver
        assert "/flows/openapi.json" in httpx.get(f"{base}/docs").text and status_of(f"{base}/Info") == 200
        offer = {"Connection": "Upgrade", "Upgrade": "h2c"}
        answer = httpx.post(f"{base}/v1/models/cavity/query", json=PROBES, headers=offer, timeout=300)
        assert answer.is_success or "--http h11" in answer.json()["detail"]
        children = master.child.children(recursive=True)
    eventually(lambda: all(map(is_gone, children)))
