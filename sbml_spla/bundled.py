"""The models that come with the package."""

from __future__ import annotations

from pathlib import Path

from sbml_spla.errors import ModelError, did_you_mean


def models_folder() -> Path:
    """Return ``models/``, which is inside the package once installed and beside it in a checkout."""
    package = Path(__file__).parent
    return package / "models" if (package / "models").is_dir() else package.parent / "models"


def bundled_names() -> list[str]:
    """Return the names that `example` takes."""
    return sorted(sidecar.stem for sidecar in models_folder().glob("*.toml"))


def bundled_files(name: str) -> tuple[Path, ...]:
    """Return a bundled model's SBML file, its sidecar, and any other files that the sidecar reads."""
    names = bundled_names()
    if name not in names:
        raise ModelError(f'"{name}" is not a bundled model.{did_you_mean(str(name), names)} They are {", ".join(names)}.')
    sbml, sidecar = (models_folder() / f"{name}{suffix}" for suffix in (".xml", ".toml"))
    text = sidecar.read_text(encoding="utf-8")
    return sbml, sidecar, *(file for file in sorted(models_folder().iterdir()) if f'"{file.name}"' in text)
