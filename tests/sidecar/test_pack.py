import numpy as np
import pytest

from sbml_spla.errors import ModelError
from sbml_spla.sidecar.pack import pack, unpack
from sbml_spla.sidecar.read import read_sidecar
from sbml_spla.space.build import build_space
from tests.sidecar.reading import document, read
from tests.space.shapes import GEOMETRIES, HALVES


@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_packed_settings_give_the_same_space_and_pack_the_same(geometry):
    plain = build_space(read(geometry=GEOMETRIES[geometry](), compartments=HALVES), {})
    settings = read(
        molecules_per_unit=50,
        geometry=GEOMETRIES[geometry](),
        compartments=HALVES,
        diffusion={"*": "1 um^2/s", "B": plain.layout.spread(np.arange(len(plain.volume)))},
        initial=[{"species": "B", "where": "x < k", "concentration": "3 nM"}],
        parameters={"R1.k": "1 + x"},
        boundary=[{"species": "B", "side": "x-", "flux": "1 uM*um/s"}],
        events={"local": "division"},
        run={"until": 3, "points": 4},
    )
    again = unpack(*pack(settings), document())
    assert pack(again) == pack(settings)
    assert (again.molecules_per_unit, again.local_events, again.until, again.points) == (50, ("division",), 3, 4)
    assert (again.boundaries[0].kind, again.initial[0].where.text) == ("concentration_flux", "x < k")
    space = build_space(again, {})
    assert np.array_equal(space.evaluate(again.diffusion["B"], {}), np.arange(len(plain.volume)))
    for id, region in plain.regions.items():
        assert np.array_equal(space.regions[id].size, region.size)
        for column in ("first", "second", "area", "distance"):
            assert np.array_equal(getattr(space.regions[id].couplings, column), getattr(region.couplings, column))


def test_attachments_never_lead_to_the_disk(tmp_path):
    np.save(tmp_path / "labels.npy", np.ones(2, int))
    with pytest.raises(ModelError, match="not among its attachments"):
        unpack(f"[geometry]\nsize = [1]\nimage = '{tmp_path / 'labels.npy'}'", {}, document())


def own_settings():
    return read(
        geometry={"image": np.array([1, 1, 2, 2]), "size": [4], "unit": "mm"},
        compartments={"a": {"label": 1}, "b": {"label": 2}},
        diffusion={"B": 1, "MinD": "x"},
        parameters={"k": np.array([5, 6, 7, 8])},
        run={"until": 3},
    )


def test_a_sidecar_overrides_table_by_table_and_cells_alone_keep_the_box():
    settings = read_sidecar({"geometry": {"cells": [8]}, "diffusion": {"B": 2}}, document(), base=own_settings())
    space = build_space(settings, {})
    assert (settings.diffusion, settings.until, space.layout.unit) == ({"B": 2}, 3, "mm")
    assert space.regions["b"].size.tolist() == [0] * 4 + [0.5] * 4
    assert space.evaluate(settings.parameters["k"], {}).tolist() == [5, 5, 6, 6, 7, 7, 8, 8]


def test_what_is_not_overridden_keeps_its_meaning_in_another_unit():
    settings = read_sidecar(
        {"geometry": {"size": [2000], "origin": [1000], "cells": [2]}}, document(), base=own_settings()
    )
    settings = unpack(*pack(settings), document())
    space = build_space(settings, {})
    assert settings.diffusion["B"] == 1e6
    assert space.evaluate(settings.diffusion["MinD"], {}) == pytest.approx([1.5e6, 2.5e6])
    assert space.evaluate(settings.parameters["k"], {}).tolist() == [6, 7]
    assert space.regions["a"].size.tolist() == [1000, 0]
