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
        raise ModelError(
            f'"{name}" is not a bundled model.{did_you_mean(str(name), names)} They are {", ".join(names)}.'
        )
    sbml, sidecar = (models_folder() / f"{name}{suffix}" for suffix in (".xml", ".toml"))
    text = sidecar.read_text(encoding="utf-8")
    return sbml, sidecar, *(file for file in sorted(models_folder().iterdir()) if f'"{file.name}"' in text)


def bundled_summary(name: str) -> str:
    """Return the comment that opens a bundled model's sidecar."""
    return bundled_files(name)[1].read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")


def copy_bundled(name: str, folder: Path) -> list[Path]:
    """Copy a bundled model's files into a folder, unless that would overwrite a file that differs."""
    from sbml_spla.results.atomic import replacing

    copies = {folder / file.name: file.read_bytes() for file in bundled_files(name)}
    for copy, contents in copies.items():
        if copy.is_file() and copy.read_bytes() != contents:
            raise ModelError(f"{copy} is already here, and differs from the bundled file. Move or rename it first.")
    for copy, contents in copies.items():
        with replacing(copy) as temporary:
            temporary.write_bytes(contents)
    return list(copies)
