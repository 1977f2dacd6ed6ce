"""Finding the file that a study goes on with, and refusing one that another study wrote."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sbml_spla.errors import ModelError, ModelWarning
from sbml_spla.results.checkpoint import Checkpoint, read_checkpoint
from sbml_spla.results.display import describe_values
from sbml_spla.results.header import Header, Origin, abridged
from sbml_spla.results.netcdf import partial_path, read_netcdf
from sbml_spla.studies.origins import origin_of, parts_of


@dataclass(frozen=True, eq=False)
class Earlier:
    """How far an earlier attempt came."""

    path: Path
    seed: int
    finished: NDArray[np.int64]
    """(cases,), in frames."""
    checkpoint: Checkpoint | None


def find_earlier(header: Header, out: Path, seed_given: bool, engine: int) -> Earlier | None:
    """Return the earlier attempt at this study, or None if there is no file. Its seed stands if none was given."""
    refusals = []
    for path in filter(Path.exists, (partial_path(out), out)):
        stored = read_netcdf(path)
        if difference := _difference(stored.header, header, seed_given):
            refusals.append(f"{path} cannot be resumed: it was run with {difference}.")
            continue
        finished = stored.arrays["finished"].reshape(-1).copy()
        unfinished = bool(np.any(finished < header.distinct_runs * len(header.times)))
        if unfinished and None in stored.offsets.values():
            raise ModelError(f"{path} cannot be resumed: another program has rewritten it. Resume the original file.")
        checkpoint = _usable(read_checkpoint(path, stored.token), engine, path)
        return Earlier(path, stored.header.seed, finished, checkpoint)
    if refusals:
        raise ModelError(f"{refusals[0]} Use the same model and options, or another `out`, or leave out `resume`.")
    return None


def _usable(checkpoint: Checkpoint | None, engine: int, path: Path) -> Checkpoint | None:
    if checkpoint is None or checkpoint.engine == engine:
        return checkpoint
    warnings.warn(
        f"{path} was begun by another version of sbml-spla. Its finished runs are kept, and those that were under way "
        "start again. The numbers may differ from those of an unbroken study.",
        ModelWarning,
        stacklevel=2,
    )
    return replace(checkpoint, batches=())


def _same_space(stored: Origin, wanted: Origin) -> bool:
    def alike(origin: Origin) -> bool:
        return origin.space == wanted.space and dict(origin.attachments) == dict(wanted.attachments)

    # Another version may have spelt the same sidecar differently.
    return alike(stored) or alike(origin_of(parts_of(stored)[0]))


def _difference(stored: Header, wanted: Header, seed_given: bool) -> str:
    """Return the first thing in which the stored study differs, or an empty string."""
    was, now = stored.origin, wanted.origin
    differences = {
        f"another model ({was.name})": was.sbml != now.sbml,
        "another space": was.sbml == now.sbml and not _same_space(was, now),
        f"other values ({describe_values(was.values) or 'those of the model'})": was.values != now.values,
        f'the method "{stored.method}"': stored.method != wanted.method,
        f"other method options ({describe_values(stored.method_options)})": (
            stored.method_options != wanted.method_options
        ),
        f"seed {stored.seed}": seed_given and stored.seed != wanted.seed,
        f"runs={stored.runs}": stored.runs != wanted.runs,
        f'keep="{stored.keep}"': stored.keep != wanted.keep,
        f"other output times ({len(stored.times)}, to {stored.times[-1]:g})": (
            not np.array_equal(stored.times, wanted.times)
        ),
        f"another `record` ({abridged(stored.ids)})": stored.ids != wanted.ids,
        f"diagnostics={stored.diagnostics}": stored.diagnostics != wanted.diagnostics,
        "another sweep": list(stored.sweep.items()) != list(wanted.sweep.items()),
    }
    return next((difference for difference, differs in differences.items() if differs), "")
