"""Sidecars that override what a file brings, and each other, table by table."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from sbml_spla.sbml.document import Document
from sbml_spla.sidecar.files import Files
from sbml_spla.sidecar.read import read_tables
from sbml_spla.sidecar.settings import Settings


@dataclass(frozen=True, eq=False)
class Written:
    """A sidecar as it was written, not yet checked."""

    tables: Mapping[str, Any]
    files: Files
    name: str

    def table(self, key: str) -> Any:
        """Return one table, whatever the case of its name, or None."""
        return next((table for written, table in self.tables.items() if _plain(written) == key), None)

    def only(self, keys: Collection[str], *, keep: bool = True) -> "Written":
        """Return the sidecar with these tables alone, or without them."""
        return replace(self, tables={key: table for key, table in self.tables.items() if (_plain(key) in keys) == keep})


def overridden(settings: Settings, sidecars: Iterable[Written], document: Document) -> Settings:
    """Return the settings after each sidecar in turn."""
    for sidecar in sidecars:
        settings = read_tables(sidecar.tables, document, sidecar.files, sidecar.name, settings)
    return settings


def _plain(key: object) -> str:
    return str(key).strip().lower()
