"""summary.png: value and bound against each varied setting."""

import math
import warnings
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import median

from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hybrid.io.files.atomic import replacing
from hybrid.sweep.grid import Axis
from hybrid.sweep.records import Row

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_MARKERS = "osD^v"
_MOST_LABELS = 14


def write_chart(axes: Sequence[Axis], rows: Sequence[Row], path: Path) -> None:
    # Users' values are not formulas, and may be in a script that the font lacks.
    with rc_context({"text.parse_math": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        with replacing(path) as temporary:
            draw(axes, rows).savefig(temporary, dpi=130)


def draw(axes: Sequence[Axis], rows: Sequence[Row]) -> Figure:
    """A panel for each setting, with a pair of lines for each combination of the others."""
    shown = [axis for axis in axes if len(axis.choices) > 1] or list(axes[:1])
    figure = Figure(figsize=(8.5, 4 * len(shown)), layout="constrained")
    for axis, (panel,) in zip(shown, figure.subplots(len(shown), squeeze=False), strict=True):
        series = defaultdict(list)
        for row in rows:
            others = [f"{a.key} = {row.run.choices[a.key].text}" for a in shown if a is not axis]
            series["\n".join(others)].append(row)
        _draw_panel(panel, axis, series)
    return figure


def _draw_panel(panel: Axes, axis: Axis, series: dict[str, list[Row]]) -> None:
    values = [choice.value for choice in axis.choices]
    numbers = [v for v in values if isinstance(v, int | float) and math.isfinite(v)]
    places = numbers if len(numbers) == len(values) else list(range(len(values)))
    place = {choice.text: x for choice, x in zip(axis.choices, places, strict=True)}
    xs = sorted(places)
    legend: list[Artist] = [
        Line2D([], [], color="grey", marker="o", label="value (median of seeds)"),
        Line2D([], [], color="grey", marker="_", linestyle="--", label="proven bound"),
        Patch(color="grey", alpha=0.25, linewidth=0, label="where the optimum lies"),
    ]
    any_hopeless = False
    for k, (label, rows) in enumerate(series.items()):
        colour, marker = _COLOURS[k % len(_COLOURS)], _MARKERS[k % len(_MARKERS)]
        found: dict[float, list[float]] = defaultdict(list)
        proved: dict[float, list[float]] = defaultdict(list)
        for row in rows:
            x = place[row.run.choices[axis.key].text]
            for store, figure in ((found, row.objective), (proved, row.bound)):
                if figure is not None and math.isfinite(figure):
                    store[x].append(figure)
        middle = [median(found[x] or [math.nan]) for x in xs]
        tightest = [min(proved[x], default=math.nan) for x in xs]
        (line,) = panel.plot(xs, middle, color=colour, marker=marker, label=label)
        panel.plot(xs, tightest, color=colour, marker="_", markersize=12, linestyle="--")
        panel.fill_between(xs, middle, tightest, color=colour, alpha=0.18, linewidth=0)
        hopeless = {place[r.run.choices[axis.key].text] for r in rows if r.status == "infeasible"}
        for x in hopeless:
            panel.plot(x, 0.03, "x", color=colour, transform=panel.get_xaxis_transform())
        any_hopeless |= bool(hopeless)
        for x, objectives in found.items():
            if len(objectives) > 1:
                panel.vlines(x, min(objectives), max(objectives), color=colour, alpha=0.5)
        if label and len(series) <= _MOST_LABELS:
            legend.append(line)
    if any_hopeless:
        cross = Line2D([], [], color="grey", marker="x", linestyle="", label="proved impossible")
        legend.insert(3, cross)
    if places is not numbers or len(places) <= 12:
        panel.set_xticks(places, [choice.text for choice in axis.choices])
    panel.set(xlabel=axis.key, ylabel="value")
    panel.yaxis.set_major_formatter("{x:,.10g}")
    panel.grid(alpha=0.3)
    panel.legend(handles=legend, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
