"""When implicit steps of the flat form are worth a trial.

How long they can be is known only by taking them. So they are tried where a trial that fails would waste a small part
of the run, and go on for as long as they keep ahead of the cheapest other strategy, their *rival*.
"""

import math

from sbml_spla.codegen.jit import Struct, entry, inline
from sbml_spla.engine.state.run import NEW_RUN, Run, next_output
from sbml_spla.methods.auto.strategy import Estimate

_FEWEST_STEPS = 20.0  # between two outputs, since they shrink towards each
_FEWEST_TRIED = 8.0  # a shorter trial would end before the steps had grown
_CREDIT = 100.0  # the steps that a trial may lose, which see most models through their first transient
_SAVINGS_KEPT = 200.0  # steps, which pay for the short ones after an event
_MEMORY = 0.9  # per step, of what the steps cost
_DEARER = 3.0  # a rival that has become so much dearer is tried against at once
_LAST_STEPS = 3.0  # the rival takes over before a stop, once it can get there for the cost of so many steps


class Account(Struct):
    """What the price and the steps know of each other. Costs are in nanoseconds."""

    waste: float  # the part of the rival's work that a failed trial may add to it
    step: float  # the cost of one
    rival: float  # its cost for each unit of time
    ahead: float  # the time to the end of the run
    losses: float
    spent: float  # on the last few steps
    covered: float  # the time that they took the run on by
    patience: float  # how many times its losses the rival must work after a trial has failed
    wait: float  # the work that it has yet to do
    beaten_by: float  # the rival's cost when the last trial failed
    priced: float  # the time up to which that has been reckoned


class FlatPrice(Struct):
    """The argument of `price_flat`. Its costs are guesses, for a run that has yet to make the flat form."""

    stateful = False
    run: Run
    estimate: Estimate
    account: Account
    step: float
    making: float


@inline
def open_account(account: Account, run: Run) -> None:
    """Begin a run."""
    account.losses, account.patience, account.wait, account.priced = 0.0, 1.0, 0.0, run.time


@inline
def allowed_loss(account: Account) -> float:
    """What a trial may cost beyond the rival's work."""
    return min(_CREDIT * account.step, account.waste * account.rival * account.ahead)


@inline
def book_step(account: Account, cost: float, length: float) -> None:
    """Set a step against its rival. Steps that have saved much may be tried again soon, should they fail."""
    account.spent, account.covered = _MEMORY * account.spent + cost, _MEMORY * account.covered + length
    account.losses += cost - account.rival * length
    if account.losses < -_SAVINGS_KEPT * account.step:
        account.losses, account.patience = -_SAVINGS_KEPT * account.step, 1.0


@inline
def end_trial(account: Account, run: Run) -> None:
    """The first few trials follow each other closely, since a transient is what most often fails them."""
    account.wait, account.priced = account.patience * max(account.losses, allowed_loss(account)), run.time
    account.beaten_by = account.rival
    account.losses, account.patience = 0.0, min(4.0 * account.patience, 1.0 / account.waste)


@inline
def is_closing(account: Account, run: Run) -> bool:
    """Whether the rival should go the rest of the way to the stop."""
    return account.rival * (next_output(run) - run.time) < _LAST_STEPS * account.step


@entry
def price_flat(price: FlatPrice) -> int:
    """Set the cost that is hoped for, or infinity if no trial is due."""
    run, estimate, account = price.run, price.estimate, price.account
    account.rival, account.ahead, making = estimate.least, estimate.ahead, 0.0
    if estimate.starting == NEW_RUN:
        open_account(account, run)
        account.step, making = price.step, price.making
    if run.time > account.priced:
        account.wait, account.priced = account.wait - account.rival * (run.time - account.priced), run.time
    if account.rival > _DEARER * account.beaten_by and account.rival * estimate.ahead < math.inf:
        account.wait = 0.0
    longest = min((next_output(run) - run.time) / _FEWEST_STEPS, estimate.longest, run.sensed_for)
    hope = account.step / longest
    budget = account.waste * account.rival * estimate.ahead
    if account.wait > 0.0 or is_closing(account, run):
        estimate.cost = math.inf
    elif estimate.current:
        estimate.cost = min(max(hope, account.spent / max(account.covered, 1e-300)), account.rival)
    elif allowed_loss(account) >= _FEWEST_TRIED * account.step and making < budget:
        estimate.cost = hope
    else:
        estimate.cost = math.inf
    return 0
