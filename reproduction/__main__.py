"""Make the counterpart of each results figure of the SPLA paper, with `auto` added, and the tables of their numbers."""

import argparse
import io
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from reproduction import diffusion, fisher, gray_scott
from reproduction.methods import METHODS
from reproduction.pieces import Store
from reproduction.sizes import SIZES

FIGURES = {
    "diffusion-profile": diffusion.profile_figure,
    "diffusion-cost": diffusion.cost_figure,
    "diffusion-noise": diffusion.noise_figure,
    "fisher-front": fisher.front_figure,
    "fisher-cost": fisher.cost_figure,
    "fisher-tau": fisher.tau_figure,
    "fisher-velocity": fisher.velocity_figure,
    "fisher-distance": fisher.distance_figure,
    "gray-scott": gray_scott.pattern_figure,
}


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    """Read the command line."""
    parser = argparse.ArgumentParser(prog="python -m reproduction", description=__doc__)
    parser.add_argument("--sizes", choices=SIZES, default="default", help="full: the paper's, which take days")
    parser.add_argument("--figures", nargs="+", choices=FIGURES, default=list(FIGURES), help="make only these")
    parser.add_argument("--redo", nargs="+", choices=METHODS, default=[], help="measure these methods again")
    optional = [name for name in METHODS if name not in ("ode", "nsm")]
    parser.add_argument("--without", nargs="+", choices=optional, default=[], help="leave these methods out")
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "out", help="default: reproduction/out")
    return parser.parse_args(arguments)


def save_small(figure: Figure, path: Path) -> None:
    """Write a PNG with a palette, which is a third of the size."""
    raw = io.BytesIO()
    figure.savefig(raw, format="png", dpi=100)
    Image.open(raw).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        path, optimize=True
    )


def main(arguments: Sequence[str] | None = None) -> None:
    """Measure what has not been measured, and write each figure and its tables."""
    options = parse(arguments)
    store = Store(SIZES[options.sizes], options.out / "pieces", frozenset(options.without))
    for method in options.redo:
        store.forget(method)
    for name in options.figures:
        finding, path = FIGURES[name](store), options.out / f"paper-{name}.png"
        save_small(finding.figure, path)
        path.with_suffix(".md").write_text(finding.tables, encoding="utf-8")
        print(f"{path}\n\n{finding.tables}", end="", flush=True)


if __name__ == "__main__":
    main()
