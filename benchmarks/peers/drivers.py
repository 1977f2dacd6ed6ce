"""Time a peer on a job, which is JSON on standard input. This file imports nothing of the project.

Each driver sets its peer up, and returns a function that makes one run and gives the final total of the watched
species. Only that function is timed.
"""

import json
import sys
import time
from importlib.metadata import version


def drive_strengths(job):
    """Tau leaping with a fixed step."""
    import strengths

    network = strengths.RDNetwork(
        species=[strengths.Species(label, D=hop) for label, hop in job["hops"].items()],
        reactions=[
            strengths.Reaction(" -> ".join(" + ".join(side.split()) for side in (left, right)), kf=rate)
            for left, right, rate in job["reactions"]
        ],
    )
    walls = dict.fromkeys(job["periodic"], "periodical")
    space = strengths.RDGridSpace(*job["cells"], boundary_conditions=walls or None)
    state = [float(count) for label in job["hops"] for count in job["start"][label]]
    system, engine = strengths.RDSystem(network, space, state=state), strengths.tauleap_engine()
    options = {"engine": engine, "time_step": job["step"], "init_state_processing": "none"}
    return lambda: strengths.simulate(system, [0, job["until"]], **options).get_state(job["watched"], 1).value.sum()


def drive_ecell4(job):
    """The next-subvolume method. Its box is periodic, which changes the number of hops by a fortieth."""
    from ecell4_base.core import Integer3, NetworkModel, ReactionRule, Real3, Species
    from ecell4_base.meso import MesoscopicSimulator, MesoscopicWorld

    model, world = NetworkModel(), MesoscopicWorld(Real3(*job["cells"]), Integer3(*job["cells"]))
    for left, right, rate in job["reactions"]:
        model.add_reaction_rule(ReactionRule(*([*map(Species, side.split())] for side in (left, right)), rate))
    for label, hop in job["hops"].items():
        model.add_species_attribute(Species(label, 0.0, hop))
    world.bind_to(model)
    for label, counts in job["start"].items():
        for cell, count in enumerate(counts):
            if count:
                world.add_molecules(Species(label), count, cell)
    simulator = MesoscopicSimulator(world, model)
    simulator.initialize()

    def run():
        simulator.run(job["until"])
        return world.num_molecules_exact(Species(job["watched"]))

    return run


def drive_rebop(job):
    """The direct method, well mixed."""
    import rebop

    system = rebop.Gillespie()
    for left, right, rate in job["reactions"]:
        system.add_reaction(rate, left.split(), right.split())
    return lambda: system.run(job["start"], tmax=job["until"], nb_steps=1)[job["watched"]][-1]


def drive_libroadrunner(job):
    """The direct method, well mixed."""
    import roadrunner

    runner = roadrunner.RoadRunner(job["sbml"])
    runner.setIntegrator("gillespie")
    runner.integrator.variable_step_size = False
    return lambda: runner.simulate(0, job["until"], 2, [job["watched"]])[-1, 0]


DRIVERS = {
    "strengths": drive_strengths,
    "ecell4": drive_ecell4,
    "rebop": drive_rebop,
    "libroadrunner": drive_libroadrunner,
}


def measure(job):
    """Repeat runs for at least ``job["least"]`` seconds, and report the median CPU time and the mean total."""
    seconds, totals, began = [], [], None
    while began is None or time.process_time() - began < job["least"]:
        run = DRIVERS[job["peer"]](job)
        start = time.process_time()
        totals.append(float(run()))
        seconds.append(time.process_time() - start)
        began = began or start
    median = sorted(seconds)[(len(seconds) - 1) // 2]
    return {"seconds": median, "total": sum(totals) / len(totals), "version": version(job["peer"])}


if __name__ == "__main__":
    print(json.dumps(measure(json.load(sys.stdin))))
