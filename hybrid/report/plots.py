"""Matplotlib figures for notebooks and papers. Matplotlib loads when the first one is drawn."""

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hybrid.model.base.figures import titled
from hybrid.model.forest import Forest, Shapes
from hybrid.model.problem import Problem
from hybrid.model.schedule import Schedule
from hybrid.report import palette
from hybrid.report.account import account_of
from hybrid.report.volume import VolumeChart

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.path import Path

_LEGEND_ROWS = 16


def plot_map(
    problem: Problem, schedule: Schedule | ArrayLike, *, ax: "Axes | None" = None
) -> "Axes":
    """Draw the stands coloured by first clear-cut, with those that break a rule outlined in red.

    A forest without polygons is drawn as discs joined to their neighbours. Returns the axes,
    which are new unless `ax` is given.
    """
    from matplotlib.collections import PathCollection
    from matplotlib.patches import Patch

    account, forest = account_of(problem, schedule), problem.forest
    ax = ax or _new_axes((8, 6))
    paths = _discs(ax, forest) if forest.shapes is None else _outlines(forest.shapes)
    colours = palette.period_colours(problem.plan.periods)
    fills = np.array([palette.UNCUT, *colours])[account.cut]
    idle = (account.cut == 0) & ~account.available
    fills[idle] = palette.UNAVAILABLE
    thinned = (account.cut == 0) & (account.thinning_counts > 0)
    fills[thinned] = palette.THINNED
    line = _border_width(paths)
    ax.add_collection(PathCollection(paths, facecolors=fills, edgecolors="white", linewidths=line))
    keys = [Patch(color=colours[t - 1], label=f"Period {t}") for t in account.span]
    keys.append(Patch(color=palette.UNCUT, label="Not cut"))
    if thinned.any():
        keys.append(Patch(color=palette.THINNED, label="Only thinned"))
    if idle.any():
        keys.append(Patch(color=palette.UNAVAILABLE, label="Cannot be cut"))
    if account.broken:
        marked = [paths[stand] for stand in account.broken]
        ax.add_collection(
            PathCollection(marked, facecolors="none", edgecolors=palette.BROKEN, linewidths=1.5)
        )
        keys.append(Patch(fill=False, edgecolor=palette.BROKEN, label="Breaks a rule"))
    ax.autoscale_view()
    ax.set_aspect("equal")
    ax.set_axis_off()
    columns = 1 + len(keys) // _LEGEND_ROWS
    ax.legend(
        handles=keys, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, ncols=columns
    )
    if forest.shapes is not None:
        _add_scale_bar(ax)
    return ax


def plot_flow(
    problem: Problem, schedule: Schedule | ArrayLike, *, ax: "Axes | None" = None
) -> "Axes":
    """Draw the volume of each period, with the bands and the limits that rules set for it.

    Returns the axes, which are new unless `ax` is given.
    """
    from matplotlib.ticker import MaxNLocator

    account = account_of(problem, schedule)
    ax = ax or _new_axes((7, 4))
    span, chart = np.array(account.span), VolumeChart(account)
    ax.bar(span, chart.volume, 0.55, color=palette.VOLUME, label="Volume cut", zorder=2)
    for band, colour in zip(chart.bands, cycle(palette.BANDS), strict=False):
        low, high = np.transpose([ends or (np.nan, np.nan) for ends in band["ends"]])
        at = ~np.isnan(low)
        sizes = (high - low)[at]
        ax.bar(span[at], sizes, 0.85, low[at], color=colour, alpha=0.5, label=_text(band["label"]))
    edges = np.arange(len(span) + 1) + 0.5
    for line in chart.lines:
        amounts, dashes = np.array(line["amounts"], float), "dotted" if line["most"] else "dashed"
        label = _text(line["label"])
        ax.stairs(amounts, edges, baseline=None, color="black", ls=dashes, label=label, zorder=3)
    label = _text(titled("Volume", problem.plan.volume_unit))
    ax.set(xlabel="Period", ylabel=label, ylim=(0, ax.dataLim.y1 * 1.05 or 1))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.yaxis.set_major_formatter("{x:,.10g}")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)
    return ax


def _text(words: str) -> str:
    """Users' words, which matplotlib must not take for a formula."""
    return words.replace("$", r"\$")


def _new_axes(inches: tuple[float, float]) -> "Axes":
    from matplotlib import pyplot

    return pyplot.subplots(figsize=inches, layout="constrained")[1]


def _border_width(paths: list["Path"]) -> float:
    """In points: thin enough that the borders of small stands do not wash their colour out."""
    drawn = [np.asarray(path.vertices) for path in paths if len(path)]
    if not drawn:
        return 0.0
    typical = np.median([np.ptp(vertices, axis=0).min() for vertices in drawn])
    share = float(typical / np.ptp(np.vstack(drawn), axis=0).max())
    return min(0.6, 15 * share) if share > 0.01 else 0.0


def _outlines(shapes: Shapes) -> list["Path"]:
    import shapely
    from matplotlib.path import Path

    from hybrid.report.outlines import in_metres

    return [
        Path.make_compound_path(
            *(
                Path(shapely.get_coordinates(ring), closed=True)
                for ring in shapely.get_rings(shapely.get_parts(stand))
            )
        )
        for stand in shapely.orient_polygons(in_metres(shapes))  # so that holes stay empty
    ]


def _discs(ax: "Axes", forest: Forest) -> list["Path"]:
    """Draw the links between neighbours, and return the stands' discs."""
    from matplotlib.collections import LineCollection
    from matplotlib.path import Path

    from hybrid.report.diagram import discs

    centres, radii = discs(forest)
    ax.add_collection(LineCollection(list(centres[forest.edges]), colors="#aab", lw=0.5, zorder=0))
    return [Path.circle(centre, radius) for centre, radius in zip(centres, radii, strict=True)]


def _add_scale_bar(ax: "Axes") -> None:
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    room = np.ptp(ax.get_xlim()) / 4
    power = 10 ** np.floor(np.log10(room))
    metres = max(step * power for step in (1, 2, 5) if step * power <= room)
    label = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
    below = {"bbox_to_anchor": (0, 0.03), "bbox_transform": ax.transAxes}
    ax.add_artist(
        AnchoredSizeBar(ax.transData, metres, label, "upper left", frameon=False, **below)
    )
