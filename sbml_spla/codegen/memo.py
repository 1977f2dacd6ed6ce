"""Work that is done once per network or system, however many simulators are made of it."""

import functools
import threading
import weakref
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


def per_object(build: Callable[[Any], T]) -> Callable[[Any], T]:
    """Remember what `build` makes of a network or a system while that lives. What is made must not refer to it."""
    made: dict[int, T] = {}
    lock = threading.RLock()

    @functools.wraps(build)
    def remembered(source: Any) -> T:
        with lock:
            if id(source) not in made:
                made[id(source)] = build(source)
                weakref.finalize(source, made.pop, id(source))
            return made[id(source)]

    return remembered
