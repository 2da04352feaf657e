"""What nbval does not check: that there are outputs to compare, and that figures are described."""

import json
import re

import pytest

from booktools import ROOT
from booktools.execute import all_notebooks, execute

NOTEBOOKS = pytest.mark.parametrize(
    "path", all_notebooks(), ids=lambda path: f"{path.parent.name}/{path.stem}"
)


def code_cells(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    return [cell for cell in cells if cell["cell_type"] == "code"]


@NOTEBOOKS
def test_notebook_is_stored_with_its_outputs(path):
    cells = code_cells(path)
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    assert any("assert " in "".join(cell["source"]) for cell in cells)
    for cell in cells:
        if re.search(
            r"^(plt\.show|say|table|claim|compare|erratum)\(", "".join(cell["source"]), re.M
        ):
            assert cell["outputs"]
        assert all(output.get("name") != "stderr" for output in cell["outputs"])


@NOTEBOOKS
def test_every_figure_has_a_caption_and_alt_text(path):
    for cell in code_cells(path):
        if any("image/png" in output.get("data", {}) for output in cell["outputs"]):
            described = cell["metadata"]["mystnb"]
            assert described["figure"]["caption"] and described["image"]["alt"]
            assert len(cell["outputs"]) == 1, "The book would caption each output as a figure."


def test_a_misspelt_parameter_is_an_error():
    with pytest.raises(ValueError, match="no parameter sead"):
        execute(ROOT / "notebooks/sahnoune2025/section2_rules.ipynb", None, {"sead": 1})
