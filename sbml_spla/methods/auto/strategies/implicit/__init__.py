"""The implicit step, for sites that are stiff or whose laws follow time or a continuous variable.

Channels that fire often within the step are *fast*: they and the rate rules are integrated as a stiff differential
equation, with their noise as a forcing term. The others are *slow*, and fire one by one against the fast species'
values at the middle of the step.

One source serves a single site and a block of subvolumes in lanes, where each lane has its own time, step and
partition. Either form is compiled only when a model first needs it.
"""

MANY_FIRINGS = 8.0  # in a step, for a channel to be fast
APPROACH = 0.6  # the part of the way to an output that one step may go
TOO_SHORT = 21
"""A status beside the methods' own: no step has the horizon that its caller needs, and none was taken."""
