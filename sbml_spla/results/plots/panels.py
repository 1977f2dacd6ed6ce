"""One id over space, at one time or along time. This is where the kind of geometry chooses the picture."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from numpy.typing import NDArray

from sbml_spla.results.plots.view import with_unit
from sbml_spla.space.layout import Layout

Values = NDArray[np.float64]


@dataclass(frozen=True)
class Panel:
    """One way of looking at a space."""

    draw: Callable[[Axes, Values, Normalize], ScalarMappable]
    """Draws one value for each subvolume, which is NaN where the species does not live, and labels the axes."""
    aspect: float = 1.0
    """Height over width."""
    caption: str = ""


def panels_for(layout: Layout, lives: NDArray[np.bool_]) -> Sequence[Panel]:
    """Return the panels that together show a space at one time, for a species that lives in some subvolumes."""
    if layout.kind != "grid" or line_axis(layout) is not None:
        return [Panel(lambda axes, values, norm: _draw_profile(axes, layout, values, norm), 0.75)]
    if len(layout.shape) == 2:
        return [_plane(layout, lives, None)]
    thin = [axis for axis, cells in enumerate(layout.shape) if cells == 1]
    return [_plane(layout, lives, normal) for normal in thin or (2, 1, 0)]


def line_axis(layout: Layout) -> int | None:
    """Return the one axis along which a grid has several cells, if there is just one."""
    long = [axis for axis, cells in enumerate(layout.shape) if cells > 1]
    return long[0] if layout.kind == "grid" and len(long) == 1 else None


def draw_kymograph(axes: Axes, layout: Layout, times: Values, values: Values, norm: Normalize) -> ScalarMappable:
    """Draw (times, subvolumes) with time along the horizontal axis."""
    axis = line_axis(layout) or 0
    steps = np.concatenate([times[:1], (times[:-1] + times[1:]) / 2, times[-1:]])
    grid = layout.spread(values, np.nan).reshape(len(times), -1)
    axes.set_ylabel(_axis_label(layout, axis))
    return axes.pcolormesh(steps, layout.edges[axis], grid.T, norm=norm, rasterized=True)


def _draw_profile(axes: Axes, layout: Layout, values: Values, norm: Normalize) -> ScalarMappable:
    axis = line_axis(layout)
    edges = np.arange(len(values) + 1) - 0.5 if axis is None else layout.edges[axis]
    axes.stairs(layout.spread(values, np.nan).reshape(-1), edges, baseline=None, linewidth=1.5)
    low, high = norm.vmin or 0.0, norm.vmax or 0.0
    axes.set_ylim(low - 0.03 * (high - low), high + 0.03 * (high - low))
    axes.set_xlabel("subvolume" if axis is None else _axis_label(layout, axis))
    return ScalarMappable()


def _plane(layout: Layout, lives: NDArray[np.bool_], normal: int | None) -> Panel:
    """Return a 2-D grid, or the slice of a 3-D one through the middle of where the species lives."""
    across, up = (axis for axis in range(len(layout.shape)) if axis != normal)
    cut: list[slice | int] = [slice(None)] * len(layout.shape)
    caption = ""
    if normal is not None:
        layers = np.sort(np.nonzero(layout.spread(lives))[normal])
        layer = cut[normal] = int(layers[len(layers) // 2])
        caption = f"{layout.dims[normal]} = {layout.centres[normal][layer]:.3g} {layout.unit}"
    aspect = float(np.ptp(layout.edges[up]) / np.ptp(layout.edges[across]))
    true_to_scale = 1 / 8 <= aspect <= 8

    def draw(axes: Axes, values: Values, norm: Normalize) -> ScalarMappable:
        axes.set(xlabel=_axis_label(layout, across), ylabel=_axis_label(layout, up))
        axes.set_aspect("equal" if true_to_scale else "auto")
        plane = layout.spread(values, np.nan)[tuple(cut)]
        return axes.pcolormesh(layout.edges[across], layout.edges[up], plane.T, norm=norm, rasterized=True)

    return Panel(draw, aspect if true_to_scale else 0.75, caption)


def _axis_label(layout: Layout, axis: int) -> str:
    return with_unit(layout.dims[axis], layout.unit)
