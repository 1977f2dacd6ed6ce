"""Generated models survive an export and an import, and a damaged file gives a model or a `SplaError`."""

import re
from contextlib import suppress

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import sbml_spla as spla
from tests.build import sbml
from tests.exchange.cases import MOLAR, assert_close, errors, load, ode
from tests.exchange.files import analytic, condition, diffuses, solids, spatial, tag

SEEDED = {"derandomize": True, "database": None, "deadline": None, "suppress_health_check": list(HealthCheck)}
LAWS = [
    "{a} -> {b}; k * {a}",
    "{a} <-> {b}; k * {a} - 0.3 * {b}",
    "2 {a} -> {b}; 0.02 * {a}^2",
    "-> {a}; 3 / (1 + {b})",
]
AMOUNTS = st.sampled_from([0.5, 1.0, 2.5, 7.0])


@st.composite
def models(draw):
    homes = draw(st.sampled_from([["cell"], ["cell", "core"], ["cell", "core", "skin"]]))
    species = {
        id: {draw(st.sampled_from(["amount", "concentration"])): draw(AMOUNTS), "compartment": home}
        for id, home in zip("ABC", homes * 3, strict=False)
    }
    pairs = st.permutations("ABC").map(lambda ids: {"a": ids[0], "b": ids[1]})
    reactions = [law.format(**draw(pairs)) for law in draw(st.lists(st.sampled_from(LAWS), min_size=1, max_size=3))]
    compartments = {id: {"size": draw(AMOUNTS), "dimensions": 2 if id == "skin" else 3} for id in homes}
    units = draw(st.sampled_from([None, MOLAR | {"volume": "fL"}]))
    text = sbml(reactions, species=species, compartments=compartments, parameters={"k": 0.4}, units=units)

    cells = [4, *draw(st.lists(st.integers(1, 3), max_size=2))]
    regions = {"cell": "true", "core": "x > 1.2", "skin": {"between": draw(st.permutations(["cell", "core"]))}}
    wall = {"species": "A", "side": "x-", draw(st.sampled_from(["concentration", "flux"])): draw(AMOUNTS)}
    optional = {
        "molecules_per_unit": 40,
        "compartments": {id: regions[id] for id in homes},
        "parameters": {"k": "0.2 + x^2"},
        "initial": [{"species": "A", "where": "x < 0.5", "count": 30}],
        "boundary": [wall],
    }
    sidecar = {key: table for key, table in optional.items() if draw(st.booleans())}
    sidecar["geometry"] = {"size": [2.0, 1.5, 1.0][: len(cells)], "cells": cells, "depth": draw(AMOUNTS)}
    sidecar["diffusion"] = {"A": draw(st.sampled_from([0.2, "0.1 + 0.1 * x^2"])), "*": draw(st.sampled_from([0, 0.1]))}
    return spla.load(text, sidecar)


@settings(max_examples=25, **SEEDED)
@given(models())
def test_export_then_import_gives_the_same_molecules(tmp_path, model):
    path = tmp_path / "model.xml"
    model.export(path)
    assert errors(path) == []
    # Without the sizes and units that our annotation restores, the laws alone must give the same molecules.
    unreported = re.sub("<reporting.*</reporting>", "", path.read_text("utf-8"), flags=re.DOTALL)
    expected = ode(model)
    for got in (ode(spla.load(path)), ode(spla.load(unreported))):
        for id in model.species:
            assert_close(got[id], expected[id], 1e-4)


def _sources(folder):
    load("membrane and wall").export(folder / "own.xml")
    ball = tag("csgScale", tag("csgPrimitive", primitiveType="circle"), scaleX=2, scaleY=1)
    return [
        (folder / "own.xml").read_text("utf-8"),
        *(
            spatial(
                ["A -> B; A * x"],
                species={"A": {"concentration": 1}, "B": {"concentration": 0, "compartment": "core"}},
                compartments={"cell": 1, "core": 1, "wall": {"size": 1, "dimensions": 2}},
                membranes={"wall_t": ("cell_t", "core_t")},
                parameters={"D": 1, "c": 1},
                extensions={"D": diffuses("A"), "c": condition("A", "Dirichlet", boundaryDomainType="wall_t")},
                box=((0, 4), (0, 0.4)),
                definition=definition,
            )
            for definition in (
                analytic(cell_t="true", core_t="x < 2"),
                solids(cell_t=ball.replace('"2"', '"9"'), core_t=ball),
            )
        ),
    ]


def test_a_damaged_file_gives_a_model_or_an_error(tmp_path):
    random, loaded = np.random.default_rng(1), 0
    for text in _sources(tmp_path):
        spans = [match.span(1) for match in re.finditer(r'(?:s|spatial):\w+="([^"]*)"', text)]
        spans += [
            match.span(1) for match in re.finditer(r'="([^"]*)"', text) if "<settings" in text[: match.start()][-900:]
        ]
        words = ["", "0", "-1", "1e300", "NaN", "nothing", *(text[start:end] for start, end in spans[::5])]
        for _ in range(40):
            start, end = spans[random.integers(len(spans))]
            with suppress(spla.SplaError):
                loaded += bool(spla.load(text[:start] + words[random.integers(len(words))] + text[end:]).species)
    assert 0 < loaded < 120
