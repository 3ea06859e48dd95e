"""The volume of each period, beside every rule that limits it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hybrid.model.base.errors import listing
from hybrid.model.check.tally import FLOW, Tally
from hybrid.report.account import Account
from hybrid.report.wording import flow_in_words


@dataclass(frozen=True)
class VolumeChart:
    """Every rule on the whole forest's volume in a period is drawn, and the others are named."""

    account: Account

    @property
    def _tallies(self) -> list[Tally]:
        return [own for own in self.account.tallies if own.demand.limit.output == "volume"]

    @property
    def _whole(self) -> list[Tally]:
        return [
            tally
            for tally in self._tallies
            if tally.demand.limit.ages is None
            and len(tally.demand.zoning.names) == 1
            and not tally.demand.zoning.zone.any()
        ]

    @property
    def volume(self) -> list[float]:
        return [period.volume for period in self.account.verdict.periods]

    @property
    def bands(self) -> list[dict[str, Any]]:
        """By period, each has a pair of ends or None. An `open` one ends just above the volumes."""
        found, top = [], 1.1 * max(self.volume)
        for tally in self._whole:
            sides = [constraint for constraint in tally.constraints if constraint.key == FLOW]
            if not sides or not len(sides[0].periods):
                continue
            low, high = (constraint.limit[0] for constraint in sides)
            is_open = bool(np.isinf(high).any())
            high = np.maximum(top, low) if is_open else high
            ends = zip(low.tolist(), high.tolist(), strict=True)
            label = f"Band of {tally.demand.rule}" if tally.demand.is_limit else "Flow band"
            placed = self._by_period(sides[0].periods.tolist(), [*ends])
            found.append({"label": label, "open": is_open, "ends": placed})
        return found

    @property
    def lines(self) -> list[dict[str, Any]]:
        """Each minimum and maximum as it was written, with None where it does not apply."""
        found = []
        for tally in self._whole:
            for constraint in tally.written:
                if constraint.key != FLOW and not tally.demand.limit.total:
                    side, demand = "Maximum" if constraint.sign > 0 else "Minimum", tally.demand
                    amounts = [x if np.isfinite(x) else None for x in constraint.limit[0].tolist()]
                    found.append(
                        {
                            "label": side + f" of {demand.rule}" * demand.is_limit,
                            "most": constraint.sign > 0,
                            "amounts": self._by_period(constraint.periods.tolist(), amounts),
                        }
                    )
        return found

    @property
    def caption(self) -> str:
        said, whole = [], self._whole
        for tally in whole:
            demand, limit = tally.demand, tally.demand.limit
            if limit.flow is not None and (len(demand.span) > 1 or limit.about == "mean"):
                name = demand.rule if demand.is_limit else "The flow rule"
                said.append(f"{name} asks for the band: {flow_in_words(limit.flow, limit.about)}.")
        if self.lines:
            said.append("A line is a minimum or a maximum, as the scenario states it.")
        if sums := [tally.demand.rule for tally in whole if tally.demand.limit.total]:
            said.append(f"For the limit on its sum, see {listing(sums)} under Limits.")
        if parts := [tally.demand.rule for tally in self._tallies if tally not in whole]:
            said.append(f"For the limit on a part of it, see {listing(parts)} under Limits.")
        return " ".join(said) or "No rule is stated on this output."

    def _by_period(self, periods: list[int], values: list[Any]) -> list[Any]:
        return [*map(dict(zip(periods, values, strict=True)).get, self.account.span)]

    def chart_data(self) -> dict[str, Any]:
        """For static/charts.js."""
        thinned = [sum(a.volume for a in own) for own in self.account.thinnings.values()]
        return {
            "volume": self.volume,
            "thinned": thinned if any(thinned) else None,
            "bands": self.bands,
            "lines": self.lines,
            "caption": self.caption,
        }
