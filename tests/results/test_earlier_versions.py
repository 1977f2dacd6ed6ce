"""Files that earlier versions wrote must open for ever. Never write them again: add a folder for a new version."""

import shutil
from pathlib import Path

import pytest

import sbml_spla as spla

VERSION_1 = Path(__file__).parent / "version-1"


def test_a_sweep_of_version_1_opens():
    result = spla.open_result(VERSION_1 / "sweep.nc")
    assert (result.method, result.seed, result.ids, result.complete) == ("nsm", 1, ("A", "B"), True)
    last = {"k": 2, "run": 1, "time": 1}
    assert result["A"].sel(last).values.tolist() == [[15, 17], [10, 13], [19, 0]]
    assert result.concentration("A").sel(last)[0, 0] == pytest.approx(75)
    assert result.total("A", "cell").sel(last) == 74
    assert result.steps.values.tolist() == [[1724, 1695], [1834, 1796]]


def test_a_result_of_version_1_gives_its_model_back():
    model = spla.load(VERSION_1 / "sweep.nc")
    assert model.parameters == {"k": 1, "back": 0.25}
    assert model.graph.number_of_nodes() == 5


@pytest.mark.filterwarnings("ignore::sbml_spla.ModelWarning")
def test_an_unfinished_study_of_version_1_opens_and_resumes(tmp_path):
    out = shutil.copytree(VERSION_1, tmp_path / "copy") / "unfinished.nc"
    partial = spla.open_result(out)
    assert partial.steps.size == 3
    assert partial.mean("A", "total").values == pytest.approx([400, 739 / 3, 173])
    assert partial.std("A", "total")[-1] == pytest.approx(57**0.5)
    whole = spla.load(out).simulate(1, points=3, runs=6, method="nsm", keep="moments", out=out, resume=True)
    assert whole.complete
    assert whole.steps[:3].equals(partial.steps)
