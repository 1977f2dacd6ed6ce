import os
import zipfile

import networkx
import numpy as np
import pytest

import sbml_spla as spla
from tests.exchange.cases import CASES, assert_close, load, ode

DECAY = CASES["amounts"][0]


def _zipped(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("name", ["fields", "events", "inner membrane"])
def test_an_archive_opens_whole(name, tmp_path):
    model = load(name).with_values({"A": 2, "diffusion.B": 0.05})
    model.export(tmp_path / "study.omex")
    assert_close(ode(spla.load(tmp_path / "study.omex"))["B"], ode(model)["B"], 1e-12)


def test_an_archive_holds_the_source_the_sidecar_and_its_files(tmp_path):
    networkx.write_graphml(networkx.path_graph(3), tmp_path / "tissue.graphml")
    (tmp_path / "space.toml").write_text('[geometry]\ngraph = "tissue.graphml"\n')
    spla.load(DECAY, tmp_path / "space.toml").export(tmp_path / "study.omex")
    (tmp_path / "tissue.graphml").unlink()
    with zipfile.ZipFile(tmp_path / "study.omex") as archive:
        assert archive.read("model.xml").decode().endswith(DECAY.partition("?>")[2])
        listed = archive.read("manifest.xml").decode()
        assert all(f'"./{name}"' in listed for name in ("model.xml", "model.toml", "tissue.graphml"))
    assert len(spla.load(tmp_path / "study.omex").graph) == 3


def test_a_sidecar_overrides_an_archive_table_by_table(tmp_path):
    load("amounts").export(tmp_path / "study.omex")
    still = ode(spla.load(tmp_path / "study.omex", {"diffusion": {}}))["A"].values[0, -1]
    np.testing.assert_allclose(still[[0, -1], 0], np.array([90, 25]) * np.exp(-0.8), rtol=1e-5)


def test_a_flat_export_can_be_archived(tmp_path):
    load("line").export(tmp_path / "study.omex", "flat")
    assert "A__4" in spla.load(tmp_path / "study.omex").species


@pytest.mark.parametrize("named", ["../secret.npy", "{folder}/secret.npy", "sub/../../secret.npy"])
def test_no_path_leads_out_of_an_archive(named, tmp_path):
    np.save(tmp_path / "secret.npy", np.ones(2))
    (tmp_path / "inner").mkdir()
    file = named.format(folder=tmp_path.as_posix())
    sidecar = f'[geometry]\nsize = [1]\ncells = [2]\n[parameters]\nk = {{ file = "{file}" }}\n'
    members = {"m.xml": DECAY, "m.toml": sidecar, "../secret.npy": (tmp_path / "secret.npy").read_bytes()}
    path = _zipped(tmp_path / "inner" / "a.omex", members)
    with pytest.raises(spla.ModelError, match="not among its attachments"):
        spla.load(path)
    assert os.listdir(tmp_path / "inner") == ["a.omex"]


def test_the_sidecar_is_the_one_named_like_the_model(tmp_path):
    line = "[geometry]\nsize = [1]\ncells = [{}]\n"
    members = {"in/m.xml": DECAY, "in/m.toml": line.format(2), "in/other.toml": line.format(5)}
    assert len(spla.load(_zipped(tmp_path / "a.omex", members)).graph) == 2
    members["in/third.toml"] = members.pop("in/m.toml")
    with pytest.raises(spla.ModelError, match="several TOML files"):
        spla.load(_zipped(tmp_path / "a.omex", members))


@pytest.mark.parametrize(("name", "format"), [("a.omex", "spatial"), ("a.xml", "spatial"), ("a.xml", "flat")])
def test_a_failed_write_leaves_the_earlier_file(name, format, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    model = load("line")
    (tmp_path / name).write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(spla.SplaError, match="No space"):
        model.export(tmp_path / name, format)
    assert os.listdir(tmp_path) == [name]
    assert (tmp_path / name).read_text() == "earlier"
