"""The files of one case of the SBML Test Suite."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np


@dataclass(frozen=True)
class Case:
    """A case's settings, and its expected results by column."""

    settings: dict[str, str]
    expected: dict[str, np.ndarray]

    @property
    def times(self) -> np.ndarray:
        """The output times."""
        start = float(self.settings["start"])
        return np.linspace(start, start + float(self.settings["duration"]), int(self.settings["steps"]) + 1)

    def ids(self, setting: str) -> list[str]:
        """Return a setting that is a list."""
        return self.settings.get(setting, "").replace(",", " ").split()


def read_case(folder: Path) -> Case:
    """Read the case in a folder that is named after it."""
    lines = (folder / f"{folder.name}-settings.txt").read_text().splitlines()
    settings = {key.strip(): value.strip() for key, _, value in (line.partition(":") for line in lines)}
    header, *rows = filter(None, csv.reader((folder / f"{folder.name}-results.csv").read_text().splitlines()))
    columns = np.array([[float(cell) for cell in row] for row in rows]).T
    # The first column is the time, and a variable may have that id too.
    return Case(settings, dict(zip(map(str.strip, header[1:]), columns[1:], strict=True)))


def model_files(folder: Path) -> list[Path]:
    """Return a case's SBML files, from the oldest Level to the newest."""
    return sorted(folder.glob(f"{folder.name}-sbml-l?v?.xml"))
