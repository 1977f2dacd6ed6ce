"""The methods that the figures show, each with one label and one colour throughout."""

from typing import Any, NamedTuple

import sbml_spla as spla


class Shown(NamedTuple):
    """A method, and how it is drawn."""

    method: Any
    label: str
    colour: str
    marker: str


METHODS = {
    "ode": Shown(spla.ODE(), "deterministic", "0.5", ""),
    "nsm": Shown(spla.NSM(), "NSM", "black", "o"),
    "nrm": Shown(spla.NRM(), "NRM", "0.6", "x"),
    "spla": Shown(spla.SPLA(), "SPLA", "C3", "s"),
    "spla-rb": Shown(spla.SPLA("reaction"), "SPLA, RB", "C1", "+"),
    "one-way": Shown(spla.SPLA(incoming=False), "SPLA, one-way", "C6", "<"),
    "no-exact-reactions": Shown(spla.SPLA(exact="diffusion"), "SPLA, no ES reactions", "C1", "D"),
    "no-exact": Shown(spla.SPLA(exact="none"), "SPLA, no ES events", "C5", "p"),
    "marquez-lago": Shown(spla.MarquezLago(), "Marquez-Lago", "C0", "^"),
    "rossinelli": Shown(spla.Rossinelli(), "Rossinelli", "C4", "v"),
    "auto": Shown(spla.Auto(), "auto", "C2", "*"),
}
