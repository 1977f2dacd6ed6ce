"""A look at the whole state: how long a window may be, and how busy the system is.

Splitting a reaction of rate ρ per molecule from hops of rate h errs, over a window Δ, by about

    v φ(ρΔ) φ(hΔ) / 2,    φ(z) = z / (1 + z),

of the count. That is second order for short windows, and first order in the slower process once the faster one has run
its course. v, from 0.1 to 1, is how uneven or scarce the channel's reactants are. The window keeps twice this within
the tolerance. Rates are taken with at least one molecule of everything that can arrive or be made.
"""

import math

import numpy as np

from sbml_spla.codegen.jit import Floats, Floats2, Ints, Struct, aligned_zeros, entry, inline, kernel
from sbml_spla.codegen.jit.arithmetic import larger, magnitude, select, smaller, sqrt
from sbml_spla.codegen.jit.lanes import WIDTH, Real, blocks, lane_max, lane_sum, zero_like
from sbml_spla.codegen.program import Evaluator, evaluate
from sbml_spla.codegen.site import position_of
from sbml_spla.engine.state.firing import amount_of
from sbml_spla.engine.state.run import Run, load_block, load_site
from sbml_spla.engine.state.tables import channel_program, padded_rows, site_length
from sbml_spla.methods.auto.control import WORST_SHARE, StepControl, window_pace
from sbml_spla.methods.auto.selection.coupling import CATALYSED, LINEAR, UNALIGNED, Coupling, coupling_of
from sbml_spla.methods.auto.selection.findings import Findings
from sbml_spla.methods.auto.strategies.reactions.leap import worth_compiling
from sbml_spla.system.system import System

_EVENEST = 0.1  # noise alone makes a state this uneven
# Chance explains a count that is so many standard deviations from even, and so many molecules more where that is small.
_NOISE_SIGMAS, _NOISE_MOLECULES = 5.0, 3.0
_UNEVEN_PER_EXCESS = 3.0  # a count that is a third off is taken as wholly uneven: a law may be steeper than linear
_NEARLY_EVEN = 0.5  # below this no subvolume is so much emptier than the rest that an output needs the shortest windows
# The hops in a window, in units of √tolerance, where molecules that arrive may change the rates: half a hop at the
# default tolerance, so that few pass a subvolume without reacting there, and eight where all diffuses alike, since only
# the curvature of the law then errs.
_UNALIGNED_HOPS, _ALIGNED_HOPS = 5.0, 80.0
_RULED_HOPS = 2.0  # in tolerances: a rate rule's coupling is of first order, and errs by half of that
# Where nothing that arrives can change the rates, they change no faster than the state has so far. A window may then be
# this part, in units of √tolerance, of the time since the state was disturbed.
_AGE_PART = 0.5
# Even where no window errs, the first takes at most so many hops, and later ones double: the molecules may all be gone.
_FIRST_HOPS = 1000.0
# Rows of Survey.local, for one block
_OWN, _FED, _LOSS, _HARM, _HOP, _GAIN = range(6)
# Rows of Survey.sums, over the blocks
_FLUX, _PACE, _TOP_PACE, _RATE, _TOP_GAIN, _LEAVING = range(6)


class Survey(Struct):
    """The argument of `survey_state`."""

    stateful = False
    run: Run
    coupling: Coupling
    findings: Findings
    control: StepControl
    block: Evaluator
    single: Evaluator
    site: Floats  # lanes
    values: Floats
    volume: Floats  # per variable: the share of the whole in which it lives
    lives: Ints  # per variable, its row of `regions`
    regions: Floats2
    alive: Ints
    uneven: Floats
    face_rate: float
    local: Floats2  # lanes per variable
    sums: Floats2


def new_survey(system: System, run: Run, findings: Findings, control: StepControl) -> Survey:
    """Return the survey of a run."""
    variables, program = len(system.network.variables), channel_program(system.network)
    regions: dict[bytes, int] = {}
    lives = [regions.setdefault(row.tobytes(), len(regions)) for row in system.lives]
    masks = np.array([np.frombuffer(key, bool) for key in regions]).reshape(-1, system.subvolumes)
    return Survey(
        run=run,
        coupling=coupling_of(system),
        findings=findings,
        control=control,
        block=program.evaluator(system.constants, hot=worth_compiling(system, lanes=True), lanes=True),
        single=program.evaluator(system.constants, hot=worth_compiling(system, lanes=False)),
        site=aligned_zeros(site_length(system) * WIDTH),
        values=np.zeros(site_length(system)),
        volume=np.array([system.share[mask].sum() for mask in masks])[lives],
        lives=lives,
        regions=padded_rows(masks),
        alive=np.zeros(variables),
        uneven=np.zeros(variables),
        local=aligned_zeros((6, variables * WIDTH)),
        sums=aligned_zeros((6, variables * WIDTH)),
    )


@kernel
def _count(survey: Survey, variable: int) -> None:
    """Find a variable's total, its largest value, its hops, and how far it is from even, beyond Poisson noise."""
    run, findings, operator = survey.run, survey.findings, survey.run.tables.operator[variable]
    counts, share = blocks(run.x[variable]), blocks(survey.coupling.share)
    total = most = hops = uneven = zero_like(counts[0])
    for block in range(len(counts)):
        total, most = total + counts[block], larger(counts[block], most)
        if operator >= 0:
            hops += counts[block] * blocks(run.tables.leave_rate)[operator, block]
    findings.total[variable], findings.most[variable] = lane_sum(total), lane_max(most)
    findings.hop_rate[variable] = lane_sum(hops) * run.tables.coefficient[variable] / findings.total[variable]
    findings.hops += lane_sum(hops) * run.tables.coefficient[variable] * survey.coupling.counted[variable]
    if operator >= 0:
        density, region = findings.total[variable] / survey.volume[variable], survey.regions[survey.lives[variable]]
        for block in range(len(counts)):
            even = density * share[block] * blocks(region)[block]
            excess = magnitude(counts[block] - even)
            if survey.coupling.counted[variable]:
                excess -= _NOISE_SIGMAS * sqrt(even) + _NOISE_MOLECULES
            uneven = larger(excess / larger(magnitude(counts[block]), magnitude(even)), uneven)
    survey.uneven[variable] = min(_UNEVEN_PER_EXCESS * lane_max(uneven), 1.0)


@inline
def _can_fire(survey: Survey, channel: int) -> bool:
    reactants, able = survey.coupling.reactants, True
    for k in range(reactants.start[channel], reactants.start[channel + 1]):
        able &= survey.alive[reactants.items[k]] != 0
    return able


@kernel
def _find_alive(survey: Survey) -> None:
    """A species is alive if it is present, or can come to be made."""
    tables, alive, grown = survey.run.tables, survey.alive, True
    for variable in range(tables.variables):
        alive[variable] = survey.findings.total[variable] != 0.0
    while grown:
        grown = False
        for channel in range(tables.channels):
            if _can_fire(survey, channel):
                for change in range(tables.change_start[channel], tables.change_start[channel + 1]):
                    if tables.change_amount[change] >= 0.0 and not alive[tables.change_variable[change]]:
                        alive[tables.change_variable[change]], grown = 1, True


@inline
def _fill_up(survey: Survey, site: Floats) -> None:
    for variable in range(survey.run.tables.variables):
        if survey.alive[variable] and survey.coupling.counted[variable]:
            site[position_of(variable)] = larger(site[position_of(variable)], 1.0)


@kernel
def _survey_faces(survey: Survey) -> None:
    """A face's reactions take molecules out of a subvolume as hops do: find the highest rate per molecule."""
    run, tables, values = survey.run, survey.run.tables, survey.values
    survey.face_rate = 0.0
    for site in range(tables.subvolumes, tables.sites):
        load_site(run, site, run.time, values)
        for filled in range(2):
            outputs, rate = evaluate(survey.single, values), 0.0
            for channel in range(tables.channels):
                if not filled:
                    survey.findings.firings += outputs[channel]
                    continue
                for change in range(tables.change_start[channel], tables.change_start[channel + 1]):
                    taken = -amount_of(tables, change, outputs) * outputs[channel]
                    rate = larger(taken / values[position_of(tables.change_variable[change])], rate)
            survey.face_rate = max(survey.face_rate, rate)
            _fill_up(survey, values)


@inline
def _unevenness(survey: Survey, k: int) -> Real:
    """v of the k-th coupled channel."""
    reads, site, kind = survey.coupling.reads, blocks(survey.site), survey.coupling.kind[k]
    uneven = zero_like(site[0]) + (1.0 if kind == UNALIGNED else 0.0)
    if kind != UNALIGNED and kind != LINEAR:
        for j in range(reads.start[k], reads.start[k + 1]):
            scarcity, sensed = 1.0 / site[position_of(reads.items[j])], survey.coupling.sensed[j]
            if sensed >= 0:
                scarcity = select(site[position_of(sensed)] != 0.0, 0.0, scarcity)
            uneven += survey.uneven[reads.items[j]] + scarcity
    return larger(smaller(uneven, 1.0), _EVENEST)


@inline
def _hop_rate(survey: Survey, k: int, block: int) -> Real:
    """h of the k-th coupled channel."""
    tables, carried, hop = survey.run.tables, survey.coupling.carried, zero_like(blocks(survey.site)[0])
    for j in range(carried.start[k], carried.start[k + 1]):
        variable = carried.items[j]
        rate = zero_like(hop) + survey.face_rate * survey.coupling.crosses[variable]
        if tables.operator[variable] >= 0:
            rate += blocks(tables.leave_rate)[tables.operator[variable], block] * tables.coefficient[variable]
        hop = larger(rate, hop)
    return hop


@kernel
def _sum_turnover(survey: Survey, block: int, outputs: Floats) -> None:
    """Sum, per species, the molecules per time that the coupled channels make and use."""
    tables, coupling, local = survey.run.tables, survey.coupling, blocks(survey.local)
    for row in range(len(local)):
        for variable in range(tables.variables):
            local[row, variable] = 0.0
    for channel in range(tables.channels):
        for change in range(tables.change_start[channel], tables.change_start[channel + 1]):
            flux = amount_of(tables, change, outputs) * outputs[channel]
            local[_LOSS, tables.change_variable[change]] += larger(-flux, 0.0)
    for k in range(len(coupling.channel)):
        channel, uneven, hop = coupling.channel[k], _unevenness(survey, k), _hop_rate(survey, k, block)
        for change in range(tables.change_start[channel], tables.change_start[channel + 1]):
            variable, flux = tables.change_variable[change], amount_of(tables, change, outputs) * outputs[channel]
            size = larger(magnitude(flux), 0.0)
            local[_OWN if coupling.own[change] else _FED, variable] += size
            local[_HARM, variable] += size * uneven
            local[_HOP, variable] = larger(select(size > 0.0, hop, 0.0), local[_HOP, variable])
            if coupling.own[change] == CATALYSED and tables.operator[variable] >= 0:
                local[_GAIN, variable] += larger(flux, 0.0)


@inline
def _sum_firings(survey: Survey, outputs: Floats) -> None:
    tables, site, few = survey.run.tables, blocks(survey.site), survey.control.scarce_count
    total = singly = zero_like(site[0])
    for channel in range(tables.channels):
        scarce = False
        for change in range(tables.change_start[channel], tables.change_start[channel + 1]):
            variable = tables.change_variable[change]
            scarce |= (site[position_of(variable)] < few) & (survey.coupling.read[variable] != 0)
        total, singly = total + outputs[channel], singly + select(scarce, outputs[channel], 0.0)
    survey.findings.firings += lane_sum(total)
    survey.findings.scarce_firings += lane_sum(singly)


@kernel
def _survey_block(survey: Survey, block: int) -> None:
    run, site, local, sums = survey.run, blocks(survey.site), blocks(survey.local), blocks(survey.sums)
    load_block(run, block, run.time, survey.site)
    _sum_firings(survey, evaluate(survey.block, site))
    if not len(survey.coupling.channel):
        return
    _fill_up(survey, site)
    _sum_turnover(survey, block, evaluate(survey.block, site))
    for variable in range(run.tables.variables):
        flux, hop = local[_OWN, variable] + local[_FED, variable], local[_HOP, variable]
        each = 1.0 / larger(site[position_of(variable)], 1.0)
        # What is fed into a subvolume builds up until it leaves or is lost as fast.
        rate = local[_OWN, variable] * each + smaller(local[_FED, variable] * each, hop + local[_LOSS, variable] * each)
        uneven = larger(local[_HARM, variable] / flux, _EVENEST)
        pace = window_pace(rate, hop, survey.control.tolerance / uneven)
        sums[_FLUX, variable] += flux
        sums[_PACE, variable] += flux * pace
        sums[_RATE, variable] += flux * rate * uneven
        sums[_TOP_PACE, variable] = larger(pace, sums[_TOP_PACE, variable])
        if run.tables.operator[variable] >= 0:
            sums[_LEAVING, variable] += flux * blocks(run.tables.leave_rate)[run.tables.operator[variable], block]
        growth = (local[_GAIN, variable] - local[_LOSS, variable]) * each * uneven
        sums[_TOP_GAIN, variable] = larger(growth, sums[_TOP_GAIN, variable])


@inline
def _is_settled(survey: Survey, k: int) -> bool:
    """Whether all that the k-th coupled channel carries is so even and plentiful that hops leave its rates alone."""
    carried, settled = survey.coupling.carried, survey.coupling.gradual != 0
    plenty = survey.control.scarce_count * survey.run.tables.subvolumes
    for j in range(carried.start[k], carried.start[k + 1]):
        settled &= survey.uneven[carried.items[j]] == 0.0 and survey.findings.total[carried.items[j]] >= plenty
    return settled


@kernel
def _guard_pace(survey: Survey) -> float:
    """The limits that hold whatever the rates are now, since they may change within a window."""
    coupling, tables, root, pace = survey.coupling, survey.run.tables, survey.control.root, 0.0
    ageing = 1.0 / (_AGE_PART * root * (survey.run.time - survey.findings.disturbed))
    for k in range(len(coupling.channel)):
        if _can_fire(survey, coupling.channel[k]):
            most_hops = (_UNALIGNED_HOPS if coupling.kind[k] == UNALIGNED else _ALIGNED_HOPS) * root
            most_pace = ageing if _is_settled(survey, k) else math.inf
            for j in range(coupling.carried.start[k], coupling.carried.start[k + 1]):
                pace = max(pace, min(coupling.top_rate[coupling.carried.items[j]] / most_hops, most_pace))
    for k in range(len(coupling.ruled)):
        hop = coupling.top_rate[coupling.ruled[k]] + survey.face_rate
        uneven = max(survey.uneven[coupling.ruled[k]], _EVENEST)
        pace = max(pace, hop * uneven / (_RULED_HOPS * survey.control.tolerance))
    for variable in range(tables.variables):
        if coupling.crosses[variable]:
            hop = coupling.top_rate[variable] + survey.face_rate
            pace = max(pace, window_pace(survey.face_rate, hop, survey.control.tolerance))
            pace = max(pace, hop / (_UNALIGNED_HOPS * root))
    return pace


@entry
def survey_state(survey: Survey) -> int:
    """Fill in the findings.

    A species' limit is its mean over the subvolumes, weighted by where its reactions take place, but at most four
    times that of the worst subvolume.
    """
    findings, sums, variables = survey.findings, blocks(survey.sums), survey.run.tables.variables
    findings.firings = findings.scarce_firings = findings.hops = findings.growth = 0.0
    for variable in range(variables):
        _count(survey, variable)
        for row in range(len(sums)):
            sums[row, variable] = 0.0
    _find_alive(survey)
    _survey_faces(survey)
    for block in range(len(blocks(survey.coupling.share))):
        _survey_block(survey, block)
    pace, findings.fastest = _guard_pace(survey), survey.face_rate
    for variable in range(variables):
        flux = lane_sum(sums[_FLUX, variable])
        reacting = lane_sum(sums[_LEAVING, variable]) * survey.run.tables.coefficient[variable] / flux
        top, spread = survey.coupling.top_rate[variable], findings.hop_rate[variable]
        findings.hop_rate[variable] = min(max(reacting, spread), top) if reacting > 0.0 and spread > 0.0 else top
        if 0.0 < flux < math.inf:
            pace = max(pace, lane_sum(sums[_PACE, variable]) / flux, WORST_SHARE * lane_max(sums[_TOP_PACE, variable]))
            findings.fastest = max(findings.fastest, lane_sum(sums[_RATE, variable]) / flux)
            findings.growth = max(findings.growth, lane_max(sums[_TOP_GAIN, variable]))
    findings.window, findings.even = 1.0 / pace, survey.face_rate == 0.0
    findings.first_longest = math.inf
    for variable in range(variables):
        findings.even &= survey.uneven[variable] < _NEARLY_EVEN
        if survey.run.tables.channels:
            findings.first_longest = min(findings.first_longest, _FIRST_HOPS / survey.coupling.top_rate[variable])
    for k in range(len(survey.coupling.kind)):
        findings.even &= survey.coupling.kind[k] != UNALIGNED
    return 0
