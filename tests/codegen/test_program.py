from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import sbml_spla as spla
from sbml_spla.codegen.jit import Floats, Floats2, Struct, aligned_zeros, call, entry
from sbml_spla.codegen.jit.lanes import WIDTH, blocks
from sbml_spla.codegen.program import Evaluator, evaluate
from sbml_spla.engine.state.tables import channel_program
from sbml_spla.sbml.reading import read_sbml
from sbml_spla.sidecar.read import read_sidecar
from sbml_spla.system.binding import bind
from tests.build import sbml

LAWS = {
    "k * A^3 / (2 + A)^2": lambda a: 0.7 * a**3 / (2 + a) ** 2,
    "A^k + sqrt(A) + exp(-A) + ln(1 + A)": lambda a: a**0.7 + np.sqrt(a) + np.exp(-a) + np.log1p(a),
    "piecewise(1 / A, A > 0, 5)": lambda a: np.where(a > 0, 1 / np.maximum(a, 1), 5),
    "max(A, 3) + min(A, 3) + floor(A / 3) + rem(A, 4)": lambda a: a + 3 + a // 3 + a % 4,
    "factorial(min(A, 4)) + abs(sin(A)) + tanh(A)": lambda a: (
        np.array([1, 1, 2, 6, 24])[np.minimum(a, 4)] + np.abs(np.sin(a)) + np.tanh(a)
    ),
}


class Job(Struct):
    single: Evaluator
    block: Evaluator
    sites: Floats2
    lanes: Floats
    one_by_one: Floats2
    together: Floats2


@entry
def both_ways(job: Job) -> int:
    in_lanes = evaluate(job.block, blocks(job.lanes))
    for output in range(len(job.together)):
        blocks(job.together)[output, 0] = in_lanes[output]
        for lane in range(WIDTH):
            job.one_by_one[output, lane] = evaluate(job.single, job.sites[lane])[output]
    return 0


def evaluated(laws, way):
    """The forward propensities at counts from 0 to 15, which are the same one by one and in lanes."""
    document, hot = read_sbml(sbml([f"-> A; {law}" for law in laws], parameters={"k": 0.7})), way == "generated"
    system = bind(document, read_sidecar(None, document)).system
    program, counts = channel_program(system.network), np.arange(WIDTH)
    sites = np.array([[0, count, *system.fields[:, 0]] for count in counts])
    job = Job(
        single=program.evaluator(system.constants, hot=hot),
        block=program.evaluator(system.constants, hot=hot, lanes=True),
        sites=sites,
        lanes=aligned_zeros(sites.size),
        one_by_one=np.zeros((program.tape.outputs, WIDTH)),
        together=aligned_zeros((program.tape.outputs, WIDTH)),
    )
    job.lanes[:] = sites.T.ravel()
    if way == "assembled":
        job.single.interpreted = job.block.interpreted = 10**9
        program.assemble(job.single, lanes=False)
        program.assemble(job.block, lanes=True)
        assert job.single.function
        assert job.block.function
    call(both_ways.bind(job))
    forward = [k for k, channel in enumerate(system.network.channels) if channel.id == channel.reaction]
    np.testing.assert_array_equal(job.one_by_one, job.together)
    return job.together[forward]


@pytest.mark.parametrize("way", ["interpreted", "generated", "assembled"])
def test_a_program_gives_the_laws_at_one_site_and_in_lanes(way):
    np.testing.assert_allclose(evaluated(LAWS, way), [law(np.arange(WIDTH)) for law in LAWS.values()], rtol=1e-13)


def test_a_long_program_has_the_same_bits_once_it_is_assembled():
    laws = [f"({law}) * (A + {k}.5) / (k + sqrt(A))" for k in range(30) for law in LAWS]
    np.testing.assert_array_equal(evaluated(laws, "assembled"), evaluated(laws, "interpreted"))


def test_threads_that_assemble_one_program_share_its_code():
    document = read_sbml(sbml([f"-> A; {law}" for law in LAWS], parameters={"k": 0.7}))
    system = bind(document, read_sidecar(None, document)).system
    program = channel_program(system.network)
    evaluators = [program.evaluator(system.constants) for _ in range(8)]
    for evaluator in evaluators:
        evaluator.interpreted = 10**9
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(partial(program.assemble, lanes=False), evaluators))
    assert len({evaluator.function for evaluator in evaluators} - {0}) == 1


def test_the_work_of_earlier_calls_counts_towards_assembling():
    system = spla.load(sbml(["A -> ; k * A^3 / (7 + A)"], parameters={"k": 0.7}))._binding.system
    program = channel_program(system.network)
    program.evaluator(system.constants).interpreted = 10**9
    later = program.evaluator(system.constants)
    program.assemble(later, lanes=False)
    assert later.function


def test_ids_reach_the_generated_source_in_comments_only():
    model = spla.load(sbml(["evaluate: registers -> ; site * registers"], parameters={"site": 1}))
    other = spla.load(sbml(["R: A -> ; k * A"], parameters={"k": 2}))
    code, other_code = ([line.split("#")[0].rstrip() for line in each.source.splitlines()] for each in (model, other))
    assert code == other_code
    assert "# propensity of evaluate" in model.source
