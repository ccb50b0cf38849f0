import json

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


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["optimize", "heated", "--minimize", "drag", "--subject-to", "power < 0", "--starts", 1], "'power < 0'"),
        (["calibrate", "heated", "drag=2"], "with its sigma"),
        (["sensitivity", "heated", "Re=low"], "'Re=low' cannot be read"),
    ],
)
def test_a_fault_is_one_line(rocflow, arguments, cause):
    result = rocflow(*arguments)
    assert result.returncode == 1 and cause in result.stderr and len(result.stderr.splitlines()) == 1
