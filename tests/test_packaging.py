import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from PIL import Image

from rocflow.app.settings import Settings
from tests import tutorial
from tests.support import ROOT, SPECS, Server, environment, eventually, free_port

DOCKERFILE = (ROOT / "Dockerfile").read_text()


def without_links(folder):
    """The repository as a ZIP of it unpacks: each symbolic link is a file that holds its target."""
    links = [path for path in (ROOT / "rocflow").iterdir() if path.is_symlink()]
    shutil.copytree(ROOT, folder, symlinks=True, ignore=shutil.ignore_patterns(".*", "__pycache__", "docs", "tests"))
    for link in links:
        (folder / "rocflow" / link.name).unlink()
        (folder / "rocflow" / link.name).write_text(str(link.readlink()))
    return folder


@pytest.fixture(scope="module")
def target(tmp_path_factory):
    """Where the wheel is installed, outside the checkout."""
    folder, pip = tmp_path_factory.mktemp("wheel"), [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", folder, without_links(folder / "source")], check=True)
    subprocess.run([*pip, "install", "--no-deps", "--target", folder / "site", *folder.glob("*.whl")], check=True)
    for compiled in (ROOT / "solver").rglob("*.nb[ic]"):  # the source is the same, and compiling it takes a minute
        copy = folder / "site" / "rocflow" / compiled.relative_to(ROOT)
        copy.parent.mkdir(exist_ok=True)
        shutil.copy(compiled, copy)
    return folder / "site"


@pytest.fixture
def installed(target):
    return {"command": [target / "bin" / "rocflow"], "env": {"PYTHONPATH": str(target)}}


@pytest.mark.long
def test_the_tutorial_runs_as_written_from_the_wheel(installed, tmp_path, home):
    assert tutorial.follow(tmp_path, home, **installed) == 3
    assert Image.open(tmp_path / "strut.png").size == Image.open(ROOT / "docs" / "figures" / "strut.png").size


@pytest.mark.long
def test_the_wheel_trains_and_serves_outside_the_checkout(target, installed, home):
    assert (target / "rocflow" / "models_store" / "migrations" / "env.py").exists()
    for name in ("app", "solver", "models_store"):  # a user's own scripts, in the working folder and on the path
        (home.parent / f"{name}.py").write_text("raise SystemExit('this is not rocflow')")
    installed["env"]["PYTHONPATH"] = f"{home.parent}:{target}"
    with Server(home, flags=["--no-starters"], **installed) as server:
        assert len(server.http.get("/v1/presets").json()["presets"]) == 13
        listed = {each["name"] for each in server.http.get("/v1/templates").json()["templates"]}
        assert listed == {
            path.stem for folder in ("app/presets", "examples") for path in (ROOT / folder).glob("*.toml")
        }
        assert server.http.get("/web/main.js").status_code == 200
        server.http.post("/v1/jobs", json=SPECS["tiny"].model_dump())
        eventually(lambda: server.query("tiny", parameters={"Re": 20}).status_code == 200)
        health = json.loads(re.search(r"^ +CMD (.*)", DOCKERFILE, re.MULTILINE)[1])
        command = [sys.executable, "-c", health[-1].replace("127.0.0.1:8000", server.url.removeprefix("http://"))]
        no_proxy_there = {"http_proxy": f"http://127.0.0.1:{free_port()}"}
        subprocess.run(command, env=no_proxy_there, check=True)
        assert subprocess.run([*command[:2], command[2].replace("/ready", "/unknown")]).returncode == 1
        assert str(target) in " ".join(server.child.cmdline()), "the installed copy should be the one that ran"


@pytest.mark.long
def test_a_script_named_app_imports_the_typed_package_quickly(target, installed, served_home, tmp_path):
    (tmp_path / "app.py").write_text(
        "import sys, rocflow\n"
        "assert 'numpy' not in sys.modules\n"
        "assert all(getattr(rocflow, name).__doc__ for name in rocflow.__all__)\n"
        "print(rocflow.__file__, *rocflow.load('heated')(Re=10, r=0.25))\n"
    )
    variables = environment(served_home) | installed["env"]
    printed = subprocess.check_output([sys.executable, "app.py"], env=variables, cwd=tmp_path, text=True)
    assert printed.split() == [str(target / "rocflow" / "__init__.py"), "drag", "power", "front"]
    assert (target / "rocflow" / "py.typed").exists()


@pytest.mark.long
def test_the_wheel_has_the_applications_factory_under_its_first_name(target, installed, home):
    script = "import app; print(app.__file__, app.create_app().title)"
    variables = environment(home) | installed["env"]
    printed = subprocess.check_output([sys.executable, "-c", script], env=variables, cwd=home.parent, text=True)
    assert printed.split() == [str(target / "app" / "__init__.py"), "rocflow"]


@pytest.mark.long
def test_a_users_own_app_folder_is_not_hidden_by_the_wheels(installed, home):
    (home.parent / "app").mkdir()
    (home.parent / "app" / "mine.py").write_text("from rocflow.app import create_app")
    script = "import app.mine; assert app.mine.create_app is app.create_app"
    subprocess.run(
        [sys.executable, "-c", script], env=environment(home) | installed["env"], cwd=home.parent, check=True
    )


def test_a_checkout_without_links_runs_in_place(tmp_path):
    script = "import rocflow.app.settings as settings; print(settings.__file__)"
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=without_links(tmp_path / "source"), text=True)
    assert printed.strip() == str(tmp_path / "source" / "app" / "settings.py")


def test_the_dockerfile_passes_its_linter():
    subprocess.run([Path(sys.executable).with_name("hadolint"), ROOT / "Dockerfile"], check=True)


@pytest.mark.parametrize(
    ("file", "schema"), [("compose.yaml", "compose-spec"), ("CITATION.cff", "citation-file-format")]
)
def test_a_file_fits_its_schema(file, schema):
    subprocess.run(
        [Path(sys.executable).with_name("check-jsonschema"), "--builtin-schema", schema, ROOT / file], check=True
    )


def test_compose_uses_only_settings_that_exist():
    services = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]
    used = {name for each in services.values() for name in each["environment"] if name.startswith("ROCFLOW_")}
    assert used and used <= {f"ROCFLOW_{name.upper()}" for name in Settings.model_fields}
