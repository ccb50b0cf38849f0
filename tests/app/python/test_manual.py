"""The studies of docs/python.md give the numbers that it prints."""

import re

import numpy as np
import pytest
from matplotlib import pyplot

import rocflow
from tests.support import ROOT


@pytest.mark.filterwarnings("ignore::rocflow.RocflowWarning")
def test_the_studies_of_the_slit_give_poiseuilles_numbers(home, monkeypatch):
    monkeypatch.setenv("ROCFLOW_HOME", str(home))
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text("utf-8"), re.DOTALL)
    scope, checked = {"rocflow": rocflow}, []
    for block in (block for block in blocks if "slit" in block):
        exec(block, scope)
        for expression, printed in re.findall(r"(?m)^(.*)  # (\d+\.\d+)", block):
            decimals = len(printed.partition(".")[2])
            checked.append(set(np.round(eval(expression, scope), decimals).flat) == {float(printed)})
    pyplot.close("all")
    assert checked == [True] * 3 and len(scope["front"]) == 33
