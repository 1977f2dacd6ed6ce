"""Whether some blocks follow the gradients, by a pilot run on smaller ones: the *reference*."""

from collections.abc import Callable, Iterator
from itertools import takewhile

from sbml_spla.methods.auto.strategies.coarse.errors.pilot import Pilot, Slabbing
from sbml_spla.methods.auto.strategies.coarse.errors.profiles import PilotRun, Profile
from sbml_spla.methods.auto.strategies.coarse.errors.solving import NoSlabsError
from sbml_spla.methods.auto.strategies.coarse.partition.blocks import Blocks

_FINER, _FEWEST_FINER = 3, 32  # a reference has so many times as many blocks, and at least so many
# Among fewer blocks than this, two sizes may err alike. A reference has so many unless that makes a slow pilot run.
_AMPLE, _MOST_CHEAP_UNKNOWNS = 250, 10_000
_SLACK = 1.5  # tolerances by which two runs may differ when neither is the other's reference


class Refinement:
    """The reference also says how to spread molecules, so it is first made fine enough for that.

    Parameters
    ----------
    regions
        Where amounts are compared.
    finer
        Yields ever smaller blocks within the slabs.

    Raises
    ------
    NoSlabsError
    """

    def __init__(
        self, pilot: Pilot, slabbing: Slabbing, regions: Blocks, finer: Callable[[], Iterator[Blocks]]
    ) -> None:
        self._pilot, self._slabbing, self._regions, self._finer = pilot, slabbing, regions, finer
        self._runs = {slabbing.run.blocks: slabbing.run}
        self._agreeing: dict[Blocks, bool] = {}
        before, self.reference = slabbing.run, self._finer_than(slabbing.run.blocks)
        while not self._finest and not self._spreads_alike(before):
            before, self.reference = self.reference, self._finer_than(self.reference.blocks)

    def _spreads_alike(self, before: PilotRun) -> bool:
        """Whether the reference hardly improves on the run before it, or on any other that is as much coarser."""

        def alike(run: PilotRun) -> bool:
            return self._pilot.error_in(self._regions, run, self.reference, self._slabbing.profiles) <= _SLACK

        between = takewhile(lambda blocks: _FINER * blocks.count <= self.reference.blocks.count, self._finer())
        return alike(before) or any(alike(self._run(each)) for each in between if each.count > before.blocks.count)

    @property
    def profiles(self) -> tuple[Profile | PilotRun, ...]:
        """By which to spread molecules."""
        return *self._slabbing.profiles, self.reference

    @property
    def _finest(self) -> bool:
        return self.reference.blocks.count == self._pilot.system.subvolumes

    def _run(self, blocks: Blocks) -> PilotRun:
        if blocks not in self._runs:
            self._runs[blocks] = self._pilot.run(blocks)
        return self._runs[blocks]

    def _finer_than(self, blocks: Blocks) -> PilotRun:
        variables, subvolumes = self._pilot.state.shape
        least, cheap = max(_FINER * blocks.count, _FEWEST_FINER), _MOST_CHEAP_UNKNOWNS / variables
        found, slabs = None, self._slabbing.run.blocks.slabs
        for found in (each for each in self._finer() if each.count >= least):
            if found.count >= min(_AMPLE, cheap):
                break
        if found is None or (found.count < _AMPLE and subvolumes <= cheap):
            return self._run(Blocks.single(self._pilot.geometry))
        return self._run(found if self._slabbing.converged else found.with_slabs([each.halved() for each in slabs]))

    def _error(self, blocks: Blocks) -> float:
        return self._pilot.error_in(self._regions, self._run(blocks), self.reference, self.profiles)

    def accepts(self, blocks: Blocks) -> bool:
        """Whether some blocks agree with a reference that is much finer, which is made if need be."""
        if not self._finest and self.reference.blocks.count < _FINER * blocks.count:
            self.reference = self._finer_than(blocks)
        self._agreeing[blocks] = self._error(blocks) <= 1
        return self._agreeing[blocks]

    def agrees(self, blocks: Blocks) -> bool:
        """Whether blocks that are smaller than some accepted ones agree with the reference as it is."""
        if blocks not in self._agreeing:
            try:
                self._agreeing[blocks] = blocks is self.reference.blocks or self._error(blocks) <= _SLACK
            except NoSlabsError:
                self._agreeing[blocks] = False
        return self._agreeing[blocks]
