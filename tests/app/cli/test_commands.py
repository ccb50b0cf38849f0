import io
import json

import pandas as pd
import pytest

from tests.support import POINTS, SPECS, Server, run


def spec_file(tmp_path, name):
    (path := tmp_path / f"{name}.json").write_text(SPECS[name].model_dump_json())
    return path


@pytest.mark.long
def test_train_query_export_and_import_need_nothing_else_running(home, tmp_path):
    path, elsewhere = spec_file(tmp_path, "poor"), tmp_path / "elsewhere"
    assert "is valid" in run(home, "train", path, "--check").stdout and not home.exists()
    trained = run(home, "train", path, "--name", "mine")
    assert "Trained mine@1: 8 vectors, 15 points" in trained.stdout
    assert "100% Done" in trained.stderr and "misses its tolerance" in trained.stderr
    assert run(home, "models").stdout.splitlines()[1].split()[:4] == ["mine", "1", "20×16", "8"]
    assert run(home, "export", "mine", tmp_path / "mine.rocflow").returncode == 0
    assert run(elsewhere, "import", tmp_path / "mine.rocflow").stdout == "Imported mine@1\n"
    here, there = (run(each, "query", "mine", "re=50", "ν=0.5", "-p", "0.5,0.5") for each in (home, elsewhere))
    assert json.loads(here.stdout)["frames"][0]["probes"] and here.stdout == there.stdout


def test_a_query_is_the_same_here_and_on_a_server(served_home, server, home, tmp_path):
    arguments = ["query", "unsteady", "Re=120", "nu=0.4", "--solver", "fom", "--time", "1"]
    run(served_home, *arguments, "0.5", "-o", tmp_path / "here.csv")
    run(home, *arguments, "--time", "0.5", "-o", tmp_path / "there.csv", "--server", server.url)
    expected = server.query("unsteady", {"format": "csv"}, times=[1, 0.5], solver="fom").text
    assert (tmp_path / "here.csv").read_text() == (tmp_path / "there.csv").read_text() == expected


@pytest.mark.parametrize("remote", [False, True])
def test_a_table_gives_a_row_for_each_row(served_home, server, tmp_path, remote):
    (path := tmp_path / "sets.csv").write_text("Re\n120\n999\n50\n")
    probes = [word for x, y in POINTS for word in ("--point", f"{x},{y}")]
    result = run(served_home, "query", "cavity", "nu=0.4", "--table", path, *probes, *["--server", server.url] * remote)
    table, frame = (
        pd.read_csv(io.StringIO(result.stdout)),
        server.answer(outputs=["probes", "summary"], points=POINTS)["frames"][0],
    )
    assert [table.v_2[0], table.psi_min[0]] == pytest.approx([frame["probes"]["v"][2], frame["summary"]["psi_min"]])
    assert table.error.notna().tolist() == [False, True, False]
    assert result.returncode == 1 and "line 3: Re=999 is outside" in result.stderr


@pytest.mark.long
def test_training_on_a_server_is_followed_or_detached(home, tmp_path):
    with Server(home, flags=["--no-starters"], api_key="secret") as server:

        def remote(*arguments, api_key="secret"):
            return run(tmp_path / "unused", *arguments, "--server", server.url, api_key=api_key)

        assert "Trained tiny@1" in remote("train", spec_file(tmp_path, "tiny")).stdout
        job = remote("train", "cavity-unsteady", "--detach").stdout.strip()
        assert remote("jobs", "--cancel", job).stdout.splitlines()[1].split()[:3] == [
            job,
            "cavity-unsteady",
            "cancelled",
        ]
        assert "API key is missing" in remote("jobs", api_key=None).stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["train", "cavty"], "did you mean 'cavity'"),
        (["query", "cavity", "Re=nan", "nu=0"], "finite"),
        (["query", "cavity", "Re", "400"], "write it like Re=400"),
        (["query", "cavity", "Re=50", "nu=0", "-o", "flow.gif"], "suffix '.gif'"),
        (["import", "missing.rocflow"], "No such file"),
    ],
)
def test_a_failure_is_one_line_and_exit_code_one(served_home, arguments, cause):
    result = run(served_home, *arguments)
    assert result.returncode == 1 and len(result.stderr.splitlines()) == 1 and cause in result.stderr
