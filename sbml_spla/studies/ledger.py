"""Which runs of a study are finished, under way, and yet to start."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sbml_spla.results.checkpoint import Batch, Checkpoint
from sbml_spla.results.moments import Moments, append_batch, stored_moments
from sbml_spla.studies.slices import Slice, batch_moments
from sbml_spla.studies.stores import Store
from sbml_spla.studies.study import Study, floor_power_of_two


@dataclass(eq=False)
class Entry:
    """A batch that has been handed out and is not yet counted as finished."""

    batch: Batch
    ended: bool = False
    moments: Moments | None = None


class Ledger:
    """Hands out batches in order, takes their slices in any order, and counts them as finished in order.

    What is finished is therefore always the study's first runs, and moments are always merged the same way.
    """

    def __init__(self, study: Study, store: Store, finished: NDArray[np.int64], checkpoint: Checkpoint | None) -> None:
        self._study, self._store, self._runs = study, store, study.header.distinct_runs
        self._finished = finished // study.points
        self._case = int(np.argmin(np.append(self._finished == self._runs, False)))
        self._blocks: list[Moments] = []
        if study.header.keep == "moments" and not self.complete:
            self._blocks = list(checkpoint.blocks) if checkpoint and checkpoint.case == self._case else []
            self._finished[self._case] = sum(block.runs for block in self._blocks)
        self._finished[self._case + 1 :] = 0
        self._saved = {(batch.case, batch.first): batch for batch in checkpoint.batches} if checkpoint else {}
        self._next = int(self._finished.sum())  # runs are numbered through all the cases here
        self.open: deque[Entry] = deque()

    @property
    def complete(self) -> bool:
        """Whether every run is finished."""
        return self._case == len(self._finished)

    @property
    def unstarted(self) -> int:
        """The runs that have not been handed out."""
        return len(self._finished) * self._runs - self._next

    @property
    def runs_done(self) -> float:
        """The runs' worth of frames that have been delivered."""
        owed = sum(entry.batch.runs - entry.batch.frames / self._study.points for entry in self.open)
        return self._next - owed

    def hand_out(self, wanted: float) -> Entry:
        """Return the next batch: up to `wanted` runs, and a node of the tree in which moments are merged."""
        case, first = divmod(self._next, self._runs)
        aligned = first & -first or math.inf
        runs = floor_power_of_two(min(wanted, aligned, self._runs - first, self._study.largest_batch))
        self.open.append(Entry(self._saved.pop((case, first), Batch(case, first, runs))))
        self._next += self.open[-1].batch.runs
        return self.open[-1]

    def after(self, batch: Batch, piece: Slice) -> Batch:
        """Return where a batch stands after a slice."""
        held = batch.held
        if self._study.header.keep == "moments" and not isinstance(piece.frames, Moments):
            held = (*held, piece.frames)
        return replace(batch, frames=batch.frames + piece.count, snapshot=piece.snapshot, held=held)

    def deliver(self, entry: Entry, piece: Slice) -> None:
        """Store a slice."""
        study, before = self._study, entry.batch
        frame = study.next_frame(before)
        self._store.write("steps", frame // study.points, piece.steps)
        for variable, part in piece.trace.items():
            self._store.write(variable, before.case * part.size, part)
        if study.header.keep != "moments" and not isinstance(piece.frames, Moments) and piece.count:
            frames = study.header.layout.spread(piece.frames) if study.header.keep == "runs" else piece.frames
            self._store.write("value", frame * frames[0].size, frames)
        entry.batch = self.after(before, piece)
        entry.ended = entry.batch.frames == before.runs * study.points
        if entry.ended and study.header.keep == "moments":
            whole = piece.frames
            entry.moments = whole if isinstance(whole, Moments) else batch_moments(study, np.vstack(entry.batch.held))
            entry.batch = replace(entry.batch, held=())
        while self.open and self.open[0].ended:
            self._finish(self.open[0])
            self.open.popleft()

    def commit(self) -> None:
        """Tell the store what is finished and what is under way."""
        frames = self._finished * self._study.points
        underway = [entry.batch for entry in self.open if entry.batch.snapshot is not None]
        if self._study.header.keep == "moments":
            frames[self._case :] = 0  # its moments so far are in the checkpoint
        elif self.open and self.open[0].batch.runs == 1:
            frames[self._case] += self.open[0].batch.frames
        self._store.commit(frames, self._case, self._blocks, [*underway, *self._saved.values()])

    def _finish(self, entry: Entry) -> None:
        """Count the oldest open batch as finished. Nothing changes here until every write has succeeded."""
        last = entry.batch.first + entry.batch.runs
        blocks = append_batch(self._blocks, entry.moments, self._study.largest_batch) if entry.moments else []
        if blocks and last == self._runs:
            for variable, part in stored_moments(self._study.header, blocks).items():
                self._store.write(variable, self._case * part.size, part)
            blocks = []
        self._finished[self._case], self._blocks = last, blocks
        self._case += last == self._runs
        self._saved = {place: batch for place, batch in self._saved.items() if place >= (entry.batch.case, last)}
