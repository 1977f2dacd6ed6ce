"""The progress bar."""

from __future__ import annotations

import sys
import time
from typing import Any

_QUIET_SECONDS = 2.0
_FORMAT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} spent, {remaining} left"


class Progress:
    """A bar on standard error: always, never, or (None) on a terminal or in a notebook once the work proves long."""

    def __init__(self, label: str, total: int, wanted: bool | None) -> None:
        self._label, self._total = label, total
        self._bar: Any = None
        delay = 0.0 if wanted else _QUIET_SECONDS if wanted is None and _is_watched() else float("inf")
        self._due = time.monotonic() + delay

    def show(self, done: float) -> None:
        """Move the bar to `done` runs."""
        done = min(max(done, 0.0), self._total)
        if self._bar is None:
            if time.monotonic() < self._due:
                return
            from tqdm import tqdm

            self._bar = tqdm(desc=self._label, total=self._total, initial=done, bar_format=_FORMAT, miniters=0)
        self._bar.update(done - self._bar.n)

    def close(self) -> None:
        """End the bar's line."""
        if self._bar is not None:
            self._bar.close()


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
