"""The folder of generated sources and machine code. Nothing in it is needed: what is missing or damaged is remade."""

import contextlib
import hashlib
import os
import uuid
from pathlib import Path

from platformdirs import user_cache_path

_CHECKSUM = hashlib.sha256().digest_size


def cache_folder() -> Path:
    """Return the folder that ``SBML_SPLA_CACHE`` names, or else the user's cache folder."""
    return Path(os.environ.get("SBML_SPLA_CACHE") or user_cache_path("sbml-spla", appauthor=False))


def digest(*parts: str) -> str:
    """Return a name for some content."""
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:24]


def write(name: str, content: bytes) -> None:
    """Store a file whole or not at all, and carry on if the folder cannot be written."""
    folder = cache_folder()
    partial = folder / f"{name}.{uuid.uuid4().hex}.part"
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        partial.write_bytes(content)
        partial.replace(folder / name)
    except OSError:
        with contextlib.suppress(OSError):
            partial.unlink()


def write_checked(name: str, content: bytes) -> None:
    """Store a file behind its checksum, since damaged machine code would crash rather than fail."""
    write(name, hashlib.sha256(content).digest() + content)


def read_checked(name: str) -> bytes | None:
    """Return what `write_checked` stored, or None if it is missing or damaged."""
    try:
        stored = (cache_folder() / name).read_bytes()
    except OSError:
        return None
    content = stored[_CHECKSUM:]
    return content if hashlib.sha256(content).digest() == stored[:_CHECKSUM] else None
