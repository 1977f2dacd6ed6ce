"""Modes that ring or grow, which an implicit step must resolve rather than damp.

Noise sustains a weakly damped oscillation, and sets off an unstable one, while the mean stands still and so gives the
error estimate nothing to see. With S = (I - sJ)^-1, a mode of eigenvalue λ is multiplied by 4S(I - S), which is at most
1 for any real decaying mode, and up to 2 for an undamped oscillation with |λ| near 1/s. Power iteration finds it.
"""

from sbml_spla.codegen.jit import Floats, Words, inline, kernel
from sbml_spla.methods.auto.stiff.rosenbrock import GAMMA, prepare
from sbml_spla.methods.auto.stiff.sparse_lu import solve
from sbml_spla.methods.auto.stiff.state import Stiff
from sbml_spla.methods.streams import uniform

_REACH = 3.0  # s is γ times this many steps, which catches an oscillation at a third of a radian per step
_RINGING = 1.5  # reached by damping ratios under a third
_SETTLING, _MEASURED = 8, 6


@inline
def _filter(stiff: Stiff, vector: Floats, sizes: Floats) -> float:
    """Multiply by 4S(I - S), and return the largest element relative to its unknown's size."""
    integrator, once = stiff.integrator, stiff.integrator.trial
    pattern, shift, largest = integrator.equations.pattern, 1.0 / (GAMMA * integrator.length), 0.0
    for unknown in range(len(vector)):
        once[unknown] = vector[unknown] * shift
    solve(pattern, integrator.matrix, once)
    for unknown in range(len(vector)):
        vector[unknown] = once[unknown] * shift
    solve(pattern, integrator.matrix, vector)
    for unknown in range(len(vector)):
        vector[unknown] = 4.0 * (once[unknown] - vector[unknown])
        if sizes[unknown] > 0.0:
            largest = max(largest, abs(vector[unknown]) / sizes[unknown])
    return largest


@kernel
def rings(stiff: Stiff, horizon: float, stream: Words) -> bool:
    """Whether the fast flows have a mode that rings or grows on about the time scale of a step."""
    integrator, vector, sizes = stiff.integrator, stiff.spread, stiff.middle
    if not prepare(integrator, _REACH * horizon):
        return True
    for unknown in range(len(vector)):
        sizes[unknown] = (
            abs(integrator.y[unknown]) + integrator.equations.counted[unknown] if stiff.smooth[unknown] else 0.0
        )
        vector[unknown] = sizes[unknown] * (uniform(stream) - 0.5)
    settled = last = 0.0
    for iteration in range(_SETTLING + _MEASURED):
        last = _filter(stiff, vector, sizes)
        if last < 1e-4 * _RINGING**iteration:
            return False
        if iteration < _SETTLING:
            settled = last
    return last > settled * _RINGING**_MEASURED
