"""A study's table as a figure: python -m experiments.figures TABLE.md PICTURE.png"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from hybrid.model.base.thresholds import OPTIMAL_GAP

_COLOURS, _MARKERS = ("#d55e00", "#0072b2", "#009e73"), "osD"
_GAPS = {
    "root": "plain LP, gap %",
    "cold": "SCIP cold, final gap %",
    "warm": "SCIP warm, final gap %",
}
_SOONEST = 0.05  # seconds; a table rounds less to 0


class Dot(NamedTuple):
    """`values` has the figure, and perhaps its range. It is empty for what was never reached."""

    panel: str
    case: str
    series: str
    values: list[float]


def dots(text: str) -> Iterator[Dot]:
    """Those of a table of `formulations`, `heuristics` or `warm-start`."""
    lines = (line.strip("| ").split(" | ") for line in text.splitlines() if line.startswith("|"))
    header, _, *rows = lines
    for row in (dict(zip(header, cells, strict=True)) for cells in rows):
        for title, cell in row.items():
            values = [float(x.replace(",", "")) for x in re.findall(r"-?\d[\d,.]*", cell)]
            values, (first, *rest) = values * (not cell.startswith("- ")), title.split()
            if first in ("cell", "cluster"):
                gaps = [OPTIMAL_GAP] if cell.endswith(" s") else values
                yield Dot(_GAPS[rest[0]], row["case"], first, gaps)
            elif first in ("anneal", "tabu", "auto"):
                yield Dot(f"{row['seconds']} s, % from the best bound", row["case"], first, values)
            elif first == "1%":
                panel = f"{row['model']} model, seconds to within 1%"
                yield Dot(panel, row["case"], rest[-1], [max(x, _SOONEST) for x in values])


def draw(text: str, path: Path) -> None:
    """A row for each case, on a log scale. A cross at the right marks what was never reached."""
    found = [dot._replace(values=[max(x, OPTIMAL_GAP) for x in dot.values]) for dot in dots(text)]
    if not (values := [x for dot in found for x in dot.values]):
        return
    panels, cases, series = ([*dict.fromkeys(own)] for own in [*zip(*found, strict=True)][:3])
    never = 4 * max(values)
    picture = Figure((1.5 + 3 * len(panels), 1.1 + 0.27 * len(cases)), layout="constrained")
    axes = picture.subplots(1, len(panels), sharex=True, sharey=True, squeeze=False)[0]
    keys = {}
    for dot in found:
        k, ax = series.index(dot.series), axes[panels.index(dot.panel)]
        y = cases.index(dot.case) + 0.22 * (k - (len(series) - 1) / 2)
        style = {"color": _COLOURS[k], "markersize": 5}
        if dot.values:
            ax.plot([min(dot.values), max(dot.values)], [y, y], color=_COLOURS[k], linewidth=1)
            (keys[dot.series],) = ax.plot(dot.values[0], y, _MARKERS[k], **style)
        else:
            ax.plot(never, y, "x", **style)
    for ax, panel in zip(axes, panels, strict=True):
        ax.set(xscale="log", xlabel=panel, xlim=(min(values) / 1.6, 1.6 * never))
        ax.xaxis.set(
            major_formatter=FuncFormatter(lambda x, _: f"{x:,g}"), minor_locator=NullLocator()
        )
        ax.grid(alpha=0.3)
    axes[0].set_yticks(range(len(cases)), cases, parse_math=False)
    axes[0].set_ylim(len(cases) - 0.5, -0.5)
    picture.legend([*keys.values()], [*keys], loc="outside upper center", ncols=3, frameon=False)
    picture.savefig(path, dpi=90)


if __name__ == "__main__":
    table, picture = map(Path, sys.argv[1:])
    draw(table.read_text(encoding="utf-8"), picture)
