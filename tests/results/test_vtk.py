import os
from xml.etree import ElementTree

import numpy as np
import pytest

import sbml_spla as spla
from tests.build import sbml

DECAY = sbml(["A -> B; k * A"], species={"A": 5000}, parameters={"k": 1})
LINE = {"edges": [[0, 1, 3, 3.5]]}


def _model(geometry):
    return spla.load(DECAY, {"geometry": geometry, "initial": [{"species": "A", "concentration": "900 * (1 + x)"}]})


def _frames(path):
    return {
        float(each.get("timestep")): path.parent / each.get("file") for each in ElementTree.parse(path).iter("DataSet")
    }


def _read(path):
    """Return a frame, with the size of each cell, by VTK's own reader."""
    reader = pytest.importorskip(
        "vtkmodules.vtkIOXML", reason="VTK does not install here"
    ).vtkXMLUnstructuredGridReader()
    from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter

    reader.SetFileName(str(path))
    sizes = vtkCellSizeFilter()
    sizes.SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    return sizes.GetOutput()


def _values(data, name):
    array = data.GetArray(name)
    return np.array([array.GetValue(index) for index in range(array.GetNumberOfTuples())])


@pytest.mark.parametrize(
    ("geometry", "measure"),
    [
        (LINE, "Length"),
        ({"size": [3, 2], "cells": [3, 4], "inside": "x + y < 3.6"}, "Area"),
        ({"size": [3, 2, 4], "cells": [3, 2, 2], "origin": [1, -1, 0]}, "Volume"),
    ],
)
def test_a_grid_is_read_back(geometry, measure, tmp_path):
    model = _model(geometry)
    result = model.simulate(1, points=3, method="ode")
    result.save(tmp_path / "a & b.pvd")
    frames = _frames(tmp_path / "a & b.pvd")
    assert list(frames) == [0, 0.5, 1]
    grid = _read(frames[1])
    assert grid.GetNumberOfCells() == len(model.graph)
    np.testing.assert_allclose(_values(grid.GetCellData(), measure), [v for _, v in model.graph.nodes("volume")])
    for cell, count in enumerate(_values(grid.GetCellData(), "B")):
        centre = np.reshape(grid.GetCell(cell).GetBounds(), (3, 2)).mean(axis=1)
        assert count == result["B"][0, -1].sel(dict(zip(result["B"].dims[2:], centre, strict=False)), method="nearest")


@pytest.mark.parametrize(
    ("kind", "points", "cells"),
    [
        ("triangle", [[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]]),
        ("tetra", [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]], [[0, 1, 2, 3]]),
    ],
)
def test_a_mesh_is_read_back(kind, points, cells, tmp_path):
    meshio = pytest.importorskip("meshio", reason="the extra for meshes is not installed")
    result = _model({"mesh": meshio.Mesh(points, [(kind, cells)])}).simulate(1, points=2, method="ode")
    result.save(tmp_path / "r.pvd")
    frame = _frames(tmp_path / "r.pvd")[1]
    np.testing.assert_array_equal(_values(_read(frame).GetPointData(), "A"), result["A"][0, -1])
    mesh = meshio.read(frame)
    assert len(mesh.cells_dict[kind]) == len(cells)
    np.testing.assert_allclose(mesh.point_data["A concentration"], 900 * (1 + mesh.points[:, 0]) / np.e, rtol=1e-4)


@pytest.mark.parametrize("keep", ["runs", "moments"])
def test_an_ensemble_gives_its_moments_for_each_swept_value(keep, tmp_path):
    result = _model(LINE).sweep({"k": [1, 2]}, 1, points=3, runs=3, method="nsm", seed=1, keep=keep)
    result.save(tmp_path / "r.pvd")
    grid = _read(_frames(tmp_path / "r.pvd")[0.5])
    np.testing.assert_allclose(_values(grid.GetCellData(), "A k=2"), result.mean("A")[1, 1])
    np.testing.assert_allclose(_values(grid.GetCellData(), "A sd k=2"), result.std("A")[1, 1])


def _contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_series_is_replaced_whole_or_not_at_all(tmp_path, monkeypatch):
    model, sync, calls = _model(LINE), os.fsync, []

    def fills_up(descriptor):
        calls.append(sync(descriptor))
        if len(calls) == 2:
            raise OSError(28, "No space left on device")

    model.simulate(1, points=4, method="ode").save(tmp_path / "r.pvd")
    (tmp_path / "r_frames" / "notes.txt").write_text("mine")
    earlier, later = _contents(tmp_path), model.simulate(2, points=2, method="ode")
    monkeypatch.setattr(os, "fsync", fills_up)
    with pytest.raises(spla.SplaError, match="No space"):
        later.save(tmp_path / "r.pvd")
    assert _contents(tmp_path) == earlier
    later.save(tmp_path / "r.pvd")
    assert sorted(path.name for path in _contents(tmp_path)) == ["frame_0.vtu", "frame_1.vtu", "notes.txt", "r.pvd"]


def test_a_result_without_positions_is_refused(tmp_path):
    with pytest.raises(spla.ModelError, match=r"\.csv or \.nc"):
        spla.load(DECAY).simulate(1, method="ode").save(tmp_path / "r.pvd")
