"""What the figures and tables share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from reproduction.methods import METHODS
from reproduction.pieces import Store, cost
from reproduction.sizes import PAPER_RUNS


@dataclass(frozen=True)
class Finding:
    """A figure, and its numbers as Markdown."""

    figure: Figure
    tables: str = ""


def new_figure(title: str, note: str, height: float = 3.8) -> Figure:
    """Return a figure with a note of its sizes at the foot."""
    figure = Figure(figsize=(9.5, height), layout="constrained")
    figure.suptitle(title)
    figure.supxlabel(note, fontsize="small", color="0.3")
    return figure


def style(method: str) -> dict[str, Any]:
    """Return the keywords of a method's line."""
    shown = METHODS[method]
    return {"label": shown.label, "color": shown.colour, "marker": shown.marker, "markersize": 5, "linewidth": 1}


def runs_note(runs: Iterable[int]) -> str:
    """Say how many runs a figure has, beside the paper's number where they differ."""
    least, most = min(runs := [int(each) for each in runs], default=0), max(runs, default=0)
    counted = f"{least:,} runs" if least == most else f"{least:,} to {most:,} runs"
    return counted if least == most == PAPER_RUNS else f"{counted} (the paper: {PAPER_RUNS})"


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a Markdown table."""
    return "".join(f"| {' | '.join(row)} |\n" for row in (head, ["---"] * len(head), *rows)) + "\n"


def cost_finding(store: Store, name: str, title: str, methods: Sequence[str], numbers: Sequence[float]) -> Finding:
    """Steps and processor time against the number of molecules."""
    sizes = store.sizes
    curves = {
        method: {
            number: store.piece(cost, method, name, number, sizes.cost_steps)
            for number in numbers
            if number <= sizes.most_molecules.get((name, method), number)
        }
        for method in store.methods(methods)
    }
    runs = runs_note(point["runs"] for curve in curves.values() for point in curve.values())
    figure = new_figure(title, f"Means of {runs}." + " Slow methods end early." * bool(sizes.most_molecules))
    tables = ""
    quantities = (("steps", "steps", ",.0f"), ("seconds", "processor seconds", ".2g"))
    for axes, (key, label, form) in zip(figure.subplots(1, 2), quantities, strict=True):
        for method, curve in curves.items():
            axes.loglog(list(curve), [point[key] for point in curve.values()], **style(method))
        axes.set(xlabel="N", ylabel=label)
        rows = [
            [METHODS[method].label, *(format(curve[n][key], form) if n in curve else "" for n in numbers)]
            for method, curve in curves.items()
        ]
        tables += table([f"{label} at N =", *(f"{number:g}" for number in numbers)], rows)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", fontsize="small")
    return Finding(figure, tables)
