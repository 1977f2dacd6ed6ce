"""Damaged input gives a result or a SplaError, and nothing else."""

import re
import warnings

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import sbml_spla as spla
from tests.build import sbml

MODELS = [
    sbml(
        ["A + B <-> C; cell * f(k, A) * B - kr * C; kr = 2", "C -> 2 D; p * C", "-> A; piecewise(1, time < 1, q)"],
        species={"A": {"concentration": 20}, "B": 10, "D": {"amount": 1, "compartment": "nucleus"}},
        parameters={"k": 0.01, "q": 1, "r": 1},
        compartments={"cell": 2, "nucleus": 1},
        functions={"f(a, b)": "a * b"},
        initial={"B": "10 * r"},
        rules={"p": "r / (1 + exp(A / 50))"},
        rates={"q": "-q"},
        events=[{"trigger": "time > 0.01", "delay": "0.01", "set": {"A": "B / 2"}}],
        units={"substance": "item", "time": "min", "volume": "fL"},
        level=level,
    )
    for level in ((2, 4), (3, 2))
]
SIDECAR = """molecules_per_unit = 2
[geometry]
size = [4.0, 1.0]
cells = [4, 2]
unit = "um"
origin = [0, -0.5]
periodic = ["x"]
depth = 1.0
inside = "y^2 < 0.2"
[diffusion]
"*" = 0.1
A = "2.5 um^2/min"
B = "0.1 + 0.2 * x"
[[initial]]
species = "A"
where = "x < 1"
count = 10
[compartments]
cell = "true"
nucleus = "x > 3"
[parameters]
k = "piecewise(0.01, x < 2, 0)"
[[boundary]]
species = "B"
side = "y-"
flux = 1.0
[events]
local = ["E1"]
[run]
until = 1
points = 3
"""
# Most swaps stay within a kind, so that the damage gets past the parsers.
KINDS = [
    ["0", "1", "2", "-1", "0.5", "3", "10", "20", "0.01", "0.1", "0.2", "1.0", "4", "1e308", "1e-300", "nan", "inf"],
    ["A", "B", "C", "D", "k", "p", "q", "r", "R1", "cell", "nucleus", "x", "y"],
    ["times", "minus", "plus", "divide", "power", "exp", "ln", "root", "gt", "lt", "and", "floor", "factorial"],
    ["true", "false"],
]
WORDS = [*(word for kind in KINDS for word in kind), "", "é", "a b", "1,5", "[]", "{}", '""', "[0]"]

VALUES = re.compile(r"""(?<==")[^"]*(?=")|(?<=> )\S+(?= <)|(?<=<)\w+(?=/>)""")
TOKENS = re.compile(r"""[\w.*-]+|(?<== ).*""")

PROPERTY = settings(
    max_examples=50, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)


def mutated(text, pattern, random):
    """Swap values for others, and drop, repeat or move lines."""
    for _ in range(random.choice([1, 1, 2, 3])):
        lines = text.splitlines(keepends=True)
        if random.random() < 0.85:
            anything = random.random() < 0.25
            found = random.choice([each for each in pattern.finditer(text) if anything or each[0] in WORDS])
            words = next((kind for kind in KINDS if found[0] in kind and not anything), WORDS)
            text = text[: found.start()] + random.choice(words) + text[found.end() :]
            continue
        line = lines.pop(random.randrange(len(lines)))
        for _ in range(random.randrange(3)):
            lines.insert(random.randrange(len(lines)), line)
        text = "".join(lines)
    return text


def outcome(text, sidecar, method):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", spla.ModelWarning)
            model = spla.load(text, sidecar)
            model.check()
            return model.simulate(0.03, points=3, method=method, seed=1, workers=1)
    except spla.SplaError as error:
        return error


def test_the_originals_run(tmp_path):
    (tmp_path / "space.toml").write_text(SIDECAR)
    for text in MODELS:
        assert isinstance(outcome(text, tmp_path / "space.toml", "auto"), spla.Result)


@PROPERTY
@given(st.randoms(use_true_random=True))
def test_mutated_sbml(random):
    text = mutated(random.choice(MODELS), VALUES, random)
    assert isinstance(outcome(text, None, random.choice(["ode", "auto"])), spla.Result | spla.SplaError)


@PROPERTY
@given(random=st.randoms(use_true_random=True))
def test_mutated_sidecar(random, tmp_path):
    (tmp_path / "space.toml").write_text(mutated(SIDECAR, TOKENS, random), encoding="utf-8")
    found = outcome(MODELS[1], tmp_path / "space.toml", random.choice(["ode", "auto"]))
    assert isinstance(found, spla.Result | spla.SplaError)
