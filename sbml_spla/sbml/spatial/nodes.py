"""XML elements of the spatial package, read whatever the prefix, the letter case and the order."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from xml.etree.ElementTree import Element

from sbml_spla.errors import ModelError


@dataclass(frozen=True, eq=False)
class Node:
    """An element, and the name of its file."""

    element: Element
    source: str

    @cached_property
    def tag(self) -> str:
        """Its name, in lower case."""
        return _plain(self.element.tag)

    @property
    def id(self) -> str:
        """Its id. Drafts of the package called that ``spatialId``."""
        return self.text("id") or self.text("spatialId")

    @cached_property
    def _attributes(self) -> dict[str, str]:
        return {_plain(key): value.strip() for key, value in self.element.attrib.items()}

    def text(self, key: str) -> str:
        """Return an attribute, or an empty string."""
        return self._attributes.get(key.lower(), "")

    def flag(self, key: str) -> bool | None:
        """Return a true or false attribute, or None."""
        return {"true": True, "1": True, "false": False, "0": False}.get(self.text(key).lower())

    def number(self, key: str, default: float | None = None) -> float:
        """Return a numeric attribute, which must be there unless it has a default."""
        if default is not None and not self.text(key):
            return default
        try:
            value = float(self.text(key))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.fault(f'needs a number as its {key}, not "{self.text(key)[:40]}". Correct it.')
        return value

    def children(self, *tags: str) -> Iterator["Node"]:
        """Yield the children with these names, or all but notes and annotations, also from inside a ``listOf``."""
        wanted = [tag.lower() for tag in tags]
        for child in self._own():
            for node in child._own() if child.tag.startswith("listof") else (child,):
                if not wanted or node.tag in wanted:
                    yield node

    def child(self, *tags: str) -> "Node | None":
        """Return the first of `children`."""
        return next(self.children(*tags), None)

    def fault(self, cause: str) -> ModelError:
        """Return the error that says `cause` of this element."""
        named = f' "{self.id}"' if self.id else ""
        return ModelError(f"{self.source}: <{self.element.tag.rpartition('}')[2]}>{named} {cause}")

    def _own(self) -> Iterator["Node"]:
        nodes = (Node(child, self.source) for child in self.element)
        return (node for node in nodes if node.tag not in ("notes", "annotation"))


def _plain(name: str) -> str:
    return name.rpartition("}")[2].lower()
