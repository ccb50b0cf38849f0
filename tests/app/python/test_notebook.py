import nbformat
import pytest
from nbclient import NotebookClient

from tests.support import ROOT

pytestmark = pytest.mark.long


def test_the_notebook_goes_from_a_spec_to_a_design_with_pictures(home, monkeypatch, tmp_path):
    monkeypatch.setenv("ROCFLOW_HOME", str(home))
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    notebook = nbformat.read(ROOT / "examples" / "design.ipynb", 4)
    notebook.cells.append(nbformat.v4.new_code_cell('print(best.verified["outlet_T"])'))
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = [output.data for output in outputs if "data" in output]
    assert sum("image/png" in each for each in shown) == 3
    pages = "".join(each.get("text/html", "") for each in shown)
    assert '<progress value="1.000">' in pages and pages.count("<table>") == 6
    assert "overshoots" not in str(outputs)
    assert float(outputs[-1].text) == pytest.approx(0.42, abs=1e-3)
