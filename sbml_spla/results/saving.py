"""The formats that a result can be saved in."""

from __future__ import annotations

import os
from collections.abc import Collection
from pathlib import Path

from sbml_spla.errors import ModelError
from sbml_spla.results.atomic import writable_path
from sbml_spla.results.quantities import Contents

DATA_SUFFIXES = (".nc", ".csv", ".pvd")
PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".gif")


def output_path(path: str | os.PathLike[str], suffixes: Collection[str]) -> Path:
    """Return `path`, having checked that it can be written and has one of the suffixes."""
    target = writable_path(path)
    if target.suffix.lower() not in suffixes:
        raise ModelError(f"{target}: the suffix chooses the format. End the name with one of {', '.join(suffixes)}.")
    return target


def save(contents: Contents, path: str | os.PathLike[str]) -> None:
    """Write a result in the format that the suffix of `path` names."""
    target = output_path(path, DATA_SUFFIXES + PICTURE_SUFFIXES)
    match target.suffix.lower():
        case ".nc":
            from sbml_spla.results.netcdf import write_netcdf

            write_netcdf(contents.header, contents.arrays, target)
        case ".csv":
            from sbml_spla.results.tidy import write_csv

            write_csv(contents, target)
        case ".pvd":
            from sbml_spla.results.vtk import write_series

            write_series(contents, target)
        case _:
            from sbml_spla.results.plots.figure import plot
            from sbml_spla.results.plots.view import choose_view

            plot(choose_view(contents), target)
