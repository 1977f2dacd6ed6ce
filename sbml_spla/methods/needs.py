"""Which laws would go on without the molecules that their channels need."""

import numpy as np

from sbml_spla.codegen.program import Program
from sbml_spla.kinetics.network import Change, Network


def unmet_needs(network: Network) -> list[list[Change]]:
    """Return, per channel, the needs without which its law would go on: a constant drain's, but not an enzyme's."""
    needy = [(row, need) for row, channel in enumerate(network.channels) for need in channel.needs]
    unmet: list[list[Change]] = [[] for _ in network.channels]
    if needy:
        generic = np.random.default_rng(0)
        sites = generic.uniform(1, 2, (len(needy), 1 + len(network.variables) + len(network.fields)))
        sites[np.arange(len(needy)), [1 + need.variable for _, need in needy]] = 0
        program = Program(network, [network.channels[row].propensity for row, _ in needy])
        values = program.bind(generic.uniform(1, 2, len(network.constants)))(sites).diagonal()
        for (row, need), value in zip(needy, values, strict=True):
            if value != 0 and need.amount.is_Number:
                unmet[row].append(need)
    return unmet
