"""Each limit holds in a process of its own, with caps on its memory and its processor time."""

import gzip
import os
import subprocess
import sys
import zipfile

import pytest

from tests.build import sbml
from tests.sbml.test_files import COMP

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux resource limits")

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
from sbml_spla.errors import ModelError
from sbml_spla.sbml.evaluation import evaluate
from sbml_spla.sbml.reading import read_sbml

def depth(tree):
    return 1 + max(map(depth, getattr(tree, "arguments", ())), default=0)

for path in sys.argv[1:]:
    try:
        rules = read_sbml(path).assignment_rules
    except ModelError as error:
        print(error)
        continue
    values = {}
    for rule in rules:
        values[rule.variable] = evaluate(rule.math, values)
    print(values["p"] if max(depth(rule.math) for rule in rules) <= 60 else "too deep a tree")
"""
ONE = "<cn>1</cn>"


def outcomes(*paths):
    """For each file, the value of p or the refusal."""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run([sys.executable, "-c", CAPPED, *paths], capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def outcomes_of(folder, *texts):
    for index, text in enumerate(texts):
        (folder / f"{index}.xml").write_text(text)
    return outcomes(*(folder / f"{index}.xml" for index in range(len(texts))))


def rule(mathml):
    return sbml(rules={"p": "pi"}).replace("<pi/>", mathml)


def nested(opening, closing, levels):
    return rule(opening * levels + ONE + closing * levels)


def test_mathematics_up_to_the_limit_loads_as_shallow_trees(tmp_path):
    texts = (
        nested(f"<apply><plus/>{ONE}", "</apply>", 10_000),
        nested("<apply><minus/>", f"{ONE}</apply>", 10_000),
        nested("<piecewise><piece><cn>5</cn><false/></piece><otherwise>", "</otherwise></piecewise>", 10_000),
        nested("<apply><root/><degree><cn>3</cn></degree>", "</apply>", 200),
        rule(f"<apply><plus/>{ONE * 20_000}</apply>"),
    )
    assert outcomes_of(tmp_path, *texts) == ["10001.0", "-9999.0", "1.0", "1.0", "20000.0"]


def test_deeper_nesting_is_refused(tmp_path):
    level_1 = sbml(level=(1, 2)).replace(
        "</model>", f'<listOfRules><algebraicRule formula="{"(" * 10_001}1{")" * 10_001}"/></listOfRules></model>'
    )
    annotated = sbml().replace("</model>", f"<annotation>{'<a>' * 50_000}{'</a>' * 50_000}</annotation></model>")
    deep = [nested("<apply><sin/>", "</apply>", levels) for levels in (10_001, 300_000)]
    *mathematics, markup = outcomes_of(tmp_path, *deep, level_1, annotated)
    assert all("nested over the limit of 10,000" in message for message in mathematics)
    assert "nested over the limit of 1,000" in markup


def test_functions_that_double_at_each_level_load_or_are_refused(tmp_path):
    def tower(body, levels):
        functions = {f"f{n + 1}(a)": body.replace("f", f"f{n}") for n in range(levels)}
        return sbml(functions={"f0(a)": "a + 1"} | functions, rules={"p": f"f{levels}(0)"})

    repeated, chain, composed = outcomes_of(
        tmp_path, tower("f(a) + f(a)", 50), tower("f(a)", 1200), tower("f(f(a))", 50)
    )
    assert (float(repeated), float(chain)) == (2**50, 1)
    assert "too large once its functions are written out" in composed


def test_submodels_that_double_at_each_level_are_refused(tmp_path):
    def pair(model):
        submodels = "".join(f'<comp:submodel comp:id="{id}" comp:modelRef="m{model}"/>' for id in "ab")
        return f"<comp:listOfSubmodels>{submodels}</comp:listOfSubmodels>"

    models = "".join(f'<comp:modelDefinition id="m{n}">{pair(n + 1)}</comp:modelDefinition>' for n in range(40))
    definitions = f'<comp:listOfModelDefinitions>{models}<comp:modelDefinition id="m40"/></comp:listOfModelDefinitions>'
    text = sbml().replace("<sbml ", f"<sbml {COMP} ").replace("</model>", f"{pair(0)}</model>{definitions}")
    assert "limit of 10,000 submodels" in outcomes_of(tmp_path, text)[0]


def test_an_input_over_256_mb_is_refused(tmp_path):
    plain, gzipped, archive = (tmp_path / name for name in ("m.xml", "m.xml.gz", "m.omex"))
    megabyte = b" " * 2**20
    with plain.open("wb") as file:
        file.truncate(4 * 2**30)
    gzipped.write_bytes(gzip.compress(megabyte) * 4096)
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as zip, zip.open("m.xml", "w") as member:
        for _ in range(257):
            member.write(megabyte)
    refusals = outcomes(plain, gzipped, archive)
    assert [message.partition(" once")[0] for message in refusals] == [
        f"{path.name}: the input is over the limit of 256 MB" for path in (plain, gzipped, archive)
    ]
