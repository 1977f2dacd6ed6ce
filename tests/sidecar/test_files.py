import sys

import networkx as nx
import numpy as np
import pytest
from PIL import Image

from sbml_spla.errors import ModelError
from tests.sidecar.reading import read

meshio = pytest.importorskip("meshio")
tifffile = pytest.importorskip("tifffile")

PICTURE = np.array([[1, 2, 0], [3, 3, 3]], np.uint8)  # top row first
BY_XY = [[3, 1], [3, 2], [3, 0]]
SQUARE = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]


def labels(image, size=(3, 2), **more):
    return read(geometry={"image": image, "size": size, **more}).geometry.shape.labels


@pytest.mark.parametrize(
    ("mode", "suffix"), [("L", "png"), ("P", "png"), ("RGBA", "PNG"), ("I;16", "png"), ("F", "tif")]
)
def test_columns_run_along_x_and_the_top_row_has_the_highest_y(mode, suffix, tmp_path):
    Image.fromarray(PICTURE).convert(mode).save(path := tmp_path / f"cell.{suffix}")
    assert labels(path).tolist() == BY_XY


def test_a_colour_is_the_label_0xrrggbb(tmp_path):
    Image.fromarray(np.array([[[255, 0, 0, 255], [0, 128, 1, 255], [9, 9, 7, 0]]], np.uint8)).save(tmp_path / "c.png")
    assert labels(tmp_path / "c.png").ravel().tolist() == [0xFF0000, 0x008001, 0]


@pytest.mark.parametrize("pages", [3, 5])
def test_pages_run_along_z(pages, tmp_path):
    stack = np.array([PICTURE + page for page in range(pages)])
    tifffile.imwrite(tmp_path / "stack.tif", stack, photometric="minisblack")
    for z, page in enumerate(stack):
        Image.fromarray(page).save(tmp_path / f"{z}.png")
    expected = np.array(BY_XY)[:, :, None] + np.arange(pages)
    assert np.array_equal(labels(tmp_path / "stack.tif", [3, 2, 9]), expected)
    assert np.array_equal(labels([tmp_path / f"{z}.png" for z in range(pages)], [3, 2, 9]), expected)


def test_cells_resample_an_image():
    assert labels(np.array([[1], [1], [2], [2]]), cells=[2, 2]).tolist() == [[1, 1], [2, 2]]


def test_bad_images_are_named(tmp_path):
    (tmp_path / "cut.png").write_bytes(b"\x89PNG\r\n")
    np.save(tmp_path / "objects.npy", np.array([{}]), allow_pickle=True)
    with (tmp_path / "huge.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)})
    faults = {"cut.png": "cannot be read as an image", "objects.npy": "cannot be read", "huge.npy": "limit of 256 MB"}
    for name, message in faults.items():
        with pytest.raises(ModelError, match=message):
            labels(tmp_path / name)
    with pytest.raises(ModelError, match="Segment the image"):
        labels(np.full((2, 2), 0.5))
    with pytest.raises(ModelError, match="must be 2 lengths"):
        labels(PICTURE, [1, 1, 1])


@pytest.mark.parametrize(("key", "name", "package"), [("image", "a.tif", "tifffile"), ("mesh", "a.msh", "meshio")])
def test_a_missing_package_comes_with_the_command_that_installs_it(key, name, package, tmp_path, monkeypatch):
    (tmp_path / name).touch()
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ModelError, match=f"needs the optional package {package}. Install it with: pip install"):
        read(geometry={key: tmp_path / name})


def test_a_mesh_keeps_its_highest_elements_and_their_physical_groups(tmp_path, capsys):
    tags = [[9], [1, 2]]
    cells = [("line", [[0, 1]]), ("triangle", [[0, 1, 2], [0, 2, 3]])]
    written = meshio.Mesh(SQUARE, cells, cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags})
    meshio.write(tmp_path / "a.msh", written, "gmsh22")
    mesh = read(geometry={"mesh": tmp_path / "a.msh"}).geometry.shape
    assert (mesh.points.shape, mesh.labels.tolist()) == ((4, 2), [1, 2])
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([("triangle", [[0, 1, 2], [0, 2, 2]])], "degenerate element: triangle 1, at .* has no area"),
        ([("tetra", [[0, 1, 2, 3]])], "tetrahedron 0, at .* has no volume"),
        ([("triangle", [[0, 1, 2], [2, 1, 0]])], "twice"),
        ([("triangle", [[0, 1, 7]])], "is not a mesh"),
        ([("quad", [[0, 1, 2, 3]])], '"quad"'),
        ([("line", [[0, 1]])], "no triangles"),
    ],
)
def test_bad_meshes_are_named(cells, message):
    with pytest.raises(ModelError, match=message):
        read(geometry={"mesh": meshio.Mesh(SQUARE, cells)})


@pytest.mark.parametrize(
    ("key", "name"), [("mesh", "a.msh"), ("mesh", "a.vtu"), ("mesh", "a.npz"), ("graph", "a.graphml")]
)
def test_a_damaged_file_is_named(key, name, tmp_path):
    (tmp_path / name).write_text("nonsense")
    with pytest.raises(ModelError, match=f"{name}.*cannot be read as"):
        read(geometry={key: tmp_path / name})


def test_graphml_has_defaults_and_opposite_arcs_are_one_edge(tmp_path):
    given = nx.DiGraph([("a", "b"), ("b", "a"), ("c", "b", {"area": 3.0}), ("c", "c")], node_default={"volume": 2.0})
    nx.set_node_attributes(given, {"a": "(0, 1)", "b": "2 3", "c": "[4,5]"}, "position")
    given.nodes["c"]["volume"] = 5.0
    nx.write_graphml(given, tmp_path / "g.graphml")
    graph = read(geometry={"graph": tmp_path / "g.graphml"}).geometry.shape
    assert graph.volume.tolist() == [2, 2, 5]
    assert graph.position.tolist() == [[0, 1], [2, 3], [4, 5]]
    assert (graph.pairs.tolist(), graph.area.tolist(), graph.distance.tolist()) == ([[0, 1], [2, 1]], [1, 3], [1, 1])


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (nx.Graph(), "no nodes"),
        (nx.Graph([(0, 1, {"distance": 0})]), 'edge "0" to "1" the distance 0'),
        (nx.DiGraph([(0, 1, {"area": 2}), (1, 0)]), "no direction"),
    ],
)
def test_bad_graphs_are_named(graph, message):
    with pytest.raises(ModelError, match=message):
        read(geometry={"graph": graph})
