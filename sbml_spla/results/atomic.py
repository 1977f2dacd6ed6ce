"""Writing a file so that a failure leaves an earlier one untouched."""

from __future__ import annotations

import hashlib
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sbml_spla.errors import ModelError, SimulationError

_LONGEST_NAME = 255


def writable_path(path: str | os.PathLike[str]) -> Path:
    """Return `path`, having checked that a file can be made there, so that no long run ends in a failed write."""
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"{path!r} is not a path. Give the name of the file to write.")
    target = Path(path).expanduser()
    if len(os.fsencode(target.name)) > _LONGEST_NAME:
        raise ModelError(f"{target}: the name is too long. Keep it within {_LONGEST_NAME} bytes.")
    if os.path.isdir(target):
        raise ModelError(f"{target} is a folder. Give the name of a file.")
    if os.path.exists(target) and not os.path.isfile(target):
        raise ModelError(f"{target} is a device or a pipe. Give the name of an ordinary file.")
    if not os.path.isdir(target.parent):
        raise ModelError(f"{target}: the folder {target.parent} does not exist. Create it, or choose another.")
    if not os.access(target.parent, os.W_OK) or (os.path.exists(target) and not os.access(target, os.W_OK)):
        raise ModelError(f"{target}: there is no permission to write there. Choose another place.")
    return target


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which takes the place of `path` if the block succeeds."""
    target = Path(os.path.realpath(writable_path(path)))
    temporary = target.with_name(f"{_prefix(target)}{secrets.token_hex(4)}{target.suffix}")
    try:
        yield temporary
        with temporary.open("r+b") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except OSError as error:
        raise write_failure(path, error) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def remove_leftovers(path: Path) -> None:
    """Remove the temporary files of processes that were killed while they replaced `path`."""
    for leftover in path.parent.glob(f"{_prefix(path)}*"):
        with suppress(OSError):
            leftover.unlink()


def _prefix(target: Path) -> str:
    """Return a start for temporary names that belongs to one file, and is short however long that file's name is."""
    return f".sbml-spla-{hashlib.sha256(os.fsencode(target.name)).hexdigest()[:12]}-"


def write_failure(path: str | os.PathLike[str], error: OSError) -> SimulationError:
    """Return the error for a file that the system would not write."""
    cause = os.strerror(error.errno) if error.errno else str(error)
    return SimulationError(f"{path} could not be written: {cause}. Make room, or choose another place.")
