"""What the sites' reactions share within a window, and what each site remembers between windows."""

import math

import numpy as np

from sbml_spla.codegen.jit import Floats, Floats2, Struct, Words2, aligned_zeros, kernel
from sbml_spla.methods.tables import padded, tables_of
from sbml_spla.system.system import System

# Columns of Window.reports
STATUS, STEPS, GROWTH, OWED, HALVINGS, FAULT_SITE, FAULT_TIME = range(7)
_FIRST_PATIENCE = 128.0


class Window(Struct):
    """The reactions from `start` to `end`. They may be paused at any site, and resumed."""

    start: float
    end: float
    resuming: int
    backwards: int  # the faces are taken last to first
    left: Floats  # per site, the time that it has yet to cover
    before: Floats2  # (mobile species, subvolumes): the counts at the start
    reports: Floats2  # per chunk, and last for the faces


class SiteMemory(Struct):
    """Per site."""

    step: Floats  # the next implicit step; 0 where steps are explicit; negated where they are until the next output
    patience: Floats  # explicit work to be done before the implicit step is tried
    backoff: Floats
    vetted: Floats  # no mode was found to ring at steps up to this
    ceiling: Floats  # one did just above this
    losses: Floats  # implicit steps that have not paid for themselves
    residual: Floats2  # see stiff.lattice; empty until the implicit step is first needed
    scale: Floats2  # per rate rule


class Errand(Struct):
    """One thread's request for an implicit step, and the answer."""

    stateful = False
    always: int  # the explicit steps cannot follow this network
    values: Floats
    streams: Words2
    stream: int
    site: int
    left: float
    window: float
    stop: float
    to_output: float
    length: float
    firings: int


def new_window(system: System, chunks: int) -> Window:
    """Return a window."""
    before = aligned_zeros((len(tables_of(system).mobile), padded(system.subvolumes)))
    left = aligned_zeros(padded(system.subvolumes) + len(system.home))
    return Window(left=left, before=before, reports=aligned_zeros((chunks + 1, 8)))


def new_memory(system: System) -> SiteMemory:
    """Return an empty memory."""
    names = ("step", "patience", "backoff", "vetted", "ceiling", "losses")
    per_site = {name: aligned_zeros(padded(system.sites)) for name in names}
    return SiteMemory(**per_site, residual=np.zeros((0, 0)), scale=np.zeros((0, 0)))


@kernel
def drop_residuals(memory: SiteMemory, site: int) -> None:
    """Take a site's counts to be its whole state."""
    if len(memory.residual):
        for move in range(len(memory.residual[site])):
            memory.residual[site, move] = 0.0


@kernel
def give_up_implicit(memory: SiteMemory, site: int) -> None:
    """Go back to explicit steps, and wait twice as long as last time before trying again."""
    memory.backoff[site] *= 2.0
    memory.step[site], memory.losses[site], memory.patience[site] = 0.0, 0.0, memory.backoff[site]
    drop_residuals(memory, site)


@kernel
def forget(memory: SiteMemory, sites: int) -> None:
    """Start a run."""
    for site in range(sites):
        memory.step[site], memory.losses[site], memory.vetted[site], memory.ceiling[site] = 0.0, 0.0, 0.0, math.inf
        memory.patience[site], memory.backoff[site] = _FIRST_PATIENCE, 8.0 * _FIRST_PATIENCE
        drop_residuals(memory, site)
    for site in range(len(memory.scale)):
        for rule in range(len(memory.scale[site])):
            memory.scale[site, rule] = 0.0
