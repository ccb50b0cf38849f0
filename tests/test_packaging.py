import json
import re
import subprocess
import sys
from pathlib import Path

import yaml

from app.settings import Settings
from tests.support import ROOT, SPECS, Server, eventually

DOCKERFILE = (ROOT / "Dockerfile").read_text()


def test_the_wheel_trains_and_serves_outside_the_checkout(tmp_path, home):
    target, pip = tmp_path / "site", [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT], check=True)
    subprocess.run([*pip, "install", "--no-deps", "--target", target, *tmp_path.glob("*.whl")], check=True)
    assert (target / "models_store" / "migrations" / "env.py").exists()
    installed = {"command": [target / "bin" / "rocflow"], "env": {"PYTHONPATH": str(target)}}
    with Server(home, flags=["--no-starters"], **installed) as server:
        assert len(server.http.get("/v1/presets").json()["presets"]) == 9
        assert server.http.get("/web/main.js").status_code == 200
        server.http.post("/v1/jobs", json=SPECS["tiny"].model_dump())
        eventually(lambda: server.query("tiny", parameters={"Re": 20}).status_code == 200)
        health = json.loads(re.search(r"^ +CMD (.*)", DOCKERFILE, re.MULTILINE)[1])
        subprocess.run([sys.executable, "-c", health[-1].replace("http://127.0.0.1:8000", server.url)], check=True)
    assert list(target.glob("solver/roc/__pycache__/*.nbi")), "the installed copy should be the one that ran"


def test_the_dockerfile_passes_its_linter():
    subprocess.run([Path(sys.executable).with_name("hadolint"), ROOT / "Dockerfile"], check=True)


def test_compose_fits_its_schema():
    command = [Path(sys.executable).with_name("check-jsonschema"), "--builtin-schema", "compose-spec"]
    subprocess.run([*command, ROOT / "compose.yaml"], check=True)


def test_compose_uses_only_settings_that_exist():
    services = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]
    used = {name for each in services.values() for name in each["environment"] if name.startswith("ROCFLOW_")}
    assert used and used <= {f"ROCFLOW_{name.upper()}" for name in Settings.model_fields}
