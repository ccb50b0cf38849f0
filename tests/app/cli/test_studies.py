import json

import pandas
import pytest


def test_sensitivity_ranks_the_parameters(rocflow):
    result = rocflow("sensitivity", "heated", "Re=5:10", "--samples", 32)
    assert result.returncode == 0, result.stderr
    assert [line.split()[1] for line in result.stdout.splitlines() if line.startswith("drag")] == ["Re", "r"]


def test_optimize_says_that_its_optimum_is_on_a_bound(rocflow, where):
    goal = ["--minimize", "drag", "--subject-to", "Re <= 12", "--starts", 2]
    result = rocflow("optimize", "heated", *goal, "--json", *where)
    best = json.loads(result.stdout)
    assert best["parameters"] == pytest.approx({"Re": 12, "r": 0.2}) and "lower bound of r" in result.stderr
    assert best["verified"] == pytest.approx(best["quantities"], rel=1e-3)


def test_calibrate_recovers_a_parameter(rocflow, where):
    drag = json.loads(rocflow("query", "heated", "Re=9", "r=0.25").stdout)["frames"][0]["quantities"]["drag"]
    result = rocflow("calibrate", "heated", f"drag={drag}+-0.01", "r=0.25", *where)
    assert [line.split()[1] for line in result.stdout.splitlines() if line.startswith("Re ")] == ["9"]


def test_calibrate_reads_a_table_of_runs(rocflow, where, tmp_path):
    answers = [json.loads(rocflow("query", "heated", f"Re={Re}", "r=0.26").stdout) for Re in (6, 12, 18)]
    rows = [f"{each['parameters']['Re']};{each['frames'][0]['quantities']['drag']:.6f}" for each in answers]
    (tmp_path / "runs.csv").write_text("\n".join(["Rig 2", "RE;Drag", *rows]).replace(".", ","))
    result = rocflow("calibrate", "heated", "--table", "runs.csv", "--fit", "r", "--sigma", "drag=1%", "--json", *where)
    fit = json.loads(result.stdout)
    assert fit["parameters"] == pytest.approx({"r": 0.26}, abs=1e-5) and len(fit["residuals"]["drag"]) == 3


def test_optimize_takes_cases_as_words_or_as_a_table(rocflow, tmp_path):
    (tmp_path / "cases.csv").write_text("Case,Re\nslow,5\nfast,20\n")
    goal = ["optimize", "heated", "--minimize", "slow.drag + fast.drag", "--starts", 1, "--no-verify", "--json"]
    best = json.loads(rocflow(*goal, "--case", "slow:Re=5", "--case", "fast:Re=20").stdout)
    assert best["parameters"] == {"r": 0.2} and best["quantities"]["slow.drag"] > best["quantities"]["fast.drag"]
    assert json.loads(rocflow(*goal, "--cases", "cases.csv").stdout) == best


def test_pareto_writes_its_table_and_its_plot(rocflow, where, tmp_path):
    goal = ["--minimize", "drag", "--maximize", "power", "--points", 3, "--starts", 1]
    result = rocflow("pareto", "heated", "Re=10", *goal, "-o", "front.csv", "-o", "front.png", *where)
    assert result.returncode == 0 and "3 design(s)" in result.stdout, result.stderr
    table = pandas.read_csv(tmp_path / "front.csv")
    assert table["r"].iloc[[0, -1]].tolist() == [0.2, 0.3] and (table["uncertainty_power"] > 0).all()
    assert (tmp_path / "front.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["optimize", "heated", "--minimize", "drag", "--subject-to", "power < 0", "--starts", 1], "'power < 0'"),
        (["calibrate", "heated", "drag=2"], "with its sigma"),
        (["calibrate", "heated", "--table", "none.csv"], "none.csv: No such file"),
        (["optimize", "heated", "--minimize", "drag", "--case", "Re=5"], "write a case like"),
        (["pareto", "heated", "--minimize", "drag", "--maximize", "power", "-o", "a.vtu"], "cannot be saved"),
        (["sensitivity", "heated", "Re=low"], "'Re=low' cannot be read"),
    ],
)
def test_a_fault_is_one_line(rocflow, arguments, cause):
    result = rocflow(*arguments)
    assert result.returncode == 1 and cause in result.stderr and len(result.stderr.splitlines()) == 1
