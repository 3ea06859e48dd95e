"""The folder of the scenario as it stands some periods later."""

import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from hybrid.io.results.lock_table import write_locks
from hybrid.io.results.record import RESULT
from hybrid.io.results.schedules import write_schedule
from hybrid.io.scenario.loading import input_files, read_scenario, whole_datasets
from hybrid.io.tables.grids import split_sheet
from hybrid.model.base.arrays import Ints, altered
from hybrid.model.base.errors import InputError, listing, refuse
from hybrid.model.base.validation import number_faults
from hybrid.model.check.checker import check
from hybrid.model.limits.limit import Limit
from hybrid.model.limits.measures import CHANGED_AREA
from hybrid.model.limits.reach import runs
from hybrid.model.prescriptions.catalogue import UNKNOWN
from hybrid.model.prescriptions.operability import operable
from hybrid.model.problem import Problem
from hybrid.model.result import Result
from hybrid.model.schedule import Schedule, rows_of, schedule_of
from hybrid.model.settings import Plan, Rules, by_output
from hybrid.prepare import copies, tables
from hybrid.prepare.advance.actions import read_actual
from hybrid.prepare.advance.audit import differences
from hybrid.prepare.advance.easing import Easing
from hybrid.prepare.advance.futures import Futures, remaining_futures, remaining_yields
from hybrid.prepare.advance.limits import Carried
from hybrid.prepare.advance.past import Past
from hybrid.prepare.advance.replay import NO_FUTURE, past_of
from hybrid.prepare.advance.sequel import Sequel
from hybrid.prepare.advance.stands import FILES, Stands
from hybrid.prepare.folder import SCENARIO, heading, write_folder

REFERENCE = "reference.csv"
_TABLES = "adjacency", "yields", "prescriptions", "locks"
_WIDTH = 98  # of the comment's lines


@dataclass(frozen=True, kw_only=True)
class Advanced:
    """What `advance` wrote. `reference` is the rest of the plan, as a schedule of `scenario`.

    `notes` say how the rules were carried on, and `warnings` what was doubtful, loosened or
    dropped. If the scenario is proved not to be `solvable`, they name the cause.
    """

    scenario: Path
    reference: Path
    files: tuple[Path, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    reference_is_legal: bool
    solvable: bool


def advance(
    problem: Problem,
    plan: Result | Schedule,
    out: str | PathLike[str],
    *,
    periods: int = 1,
    actual: str | PathLike[str] | None = None,
) -> Advanced:
    """Write into the folder `out` the scenario as it stands `periods` later.

    `actual` is a table of stand_id, period and action: all that really happened in those periods.
    Without it, the plan was followed.
    """
    folder, rows, warnings = Path(out), _planned_rows(problem, plan), list[str]()
    refuse(number_faults("periods", periods, 1, whole=True))
    if (passed := int(periods)) >= (last := problem.plan.periods):
        most = f"advance by at most {last - 1}" if last > 1 else "it cannot be advanced"
        raise InputError(
            f"the plan has {last} period(s), so after {passed} nothing is left of it; {most}"
        )
    if (folder / RESULT).exists() or (
        (folder / SCENARIO).exists() and any(folder.glob(f"*/{RESULT}"))
    ):
        raise InputError(f"{folder} holds the results of a run; name another folder with --out")
    inputs, deeds = input_files(problem), None
    if actual is not None:
        deeds, warnings = read_actual(problem, Path(actual), passed)
        inputs += whole_datasets([split_sheet(Path(actual))[0]])
    writer = _Writer(past_of(problem, rows, passed, deeds), warnings)
    names = [*FILES, *(f"{key}.csv" for key in _TABLES), *copies.files(problem), REFERENCE]
    written = write_folder(folder, "advance", names, inputs, writer.write)
    return Advanced(
        scenario=written.scenario,
        reference=written.scenario.with_name(REFERENCE),
        files=tuple(written.files),
        notes=tuple(writer.notes),
        warnings=(*writer.warnings, *written.warnings),
        reference_is_legal=writer.is_plan_legal,
        solvable=writer.is_solvable,
    )


def _planned_rows(problem: Problem, plan: Result | Schedule) -> Ints:
    if (schedule := plan.schedule if isinstance(plan, Result) else plan) is None:
        raise InputError("that run found no legal schedule, so there is no plan to advance")
    if problem.catalogue.growth is not None and "curves" not in problem.source:
        raise InputError("prescriptions that are grown can be advanced only with their scenario")
    if (unknown := (rows := rows_of(problem, schedule)) == UNKNOWN).any():
        stands = listing(problem.forest.names(unknown))
        raise InputError(f"stand {stands}: the plan names no prescription that it has")
    return rows


class _Writer:
    """The rest of the plan and the locks go by the new prescriptions, so it writes in stages."""

    def __init__(self, past: Past, warnings: list[str]) -> None:
        self._past, self._old, self.warnings = past, past.problem, warnings
        self.notes = [_what_passed(past)]
        self._plan = self._later_plan()
        self._futures: Futures | None = None
        self.is_plan_legal = self.is_solvable = True

    def write(self, folder: Path) -> None:
        past, carried = self._past, Carried(self._past)
        stands = Stands(past)
        limits = {name: stands.zoned(limit) for name, limit in carried.limits.items()}
        self._forest, self._columns = self._write_forest(stands, folder)
        unchanging = {name: own for name, own in limits.items() if own.output != CHANGED_AREA}
        bare = self._read_back(folder, carried.rules, unchanging)
        if self._futures is not None and self._strand(bare):
            self._forest, self._columns = self._write_forest(stands, folder)
            bare = self._read_back(folder, carried.rules, unchanging)
        sequel = Sequel(past, bare, self._futures)
        rest = schedule_of(bare, sequel.rows)
        write_schedule(bare, rest, folder / REFERENCE)
        self._forest["reference"] = REFERENCE
        self._write_locks(sequel.problem, folder)
        new = self._read_back(folder, carried.rules, limits)
        if lost := [*differences(past, stands, new, sequel.rows)]:
            raise InputError(
                f"the new scenario would not keep the stands' {listing(lost)}. If the files have "
                "changed since they were read, read them again; if not, give those columns plain "
                "titles"
            )
        easing = Easing(new, rest, carried.ties)
        self.notes += [*carried.notes, *self._table_notes()]
        self.warnings += [*past.warnings, *carried.warnings, *sequel.warnings]
        self.warnings += easing.warnings
        eased, self.is_solvable = easing.problem, easing.is_solvable
        if broken := check(eased, rest).violations:
            self.is_plan_legal = False
            self.warnings.append(
                f"the rest of the plan now has {len(broken):,} breach(es) of the rules, such as: "
                f"{broken[0].message}."
            )
        self._write_locks(eased, folder)
        self._write_scenario(folder, eased.rules, eased.limits)

    def _later_plan(self) -> Plan:
        plan, passed = self._old.plan, self._past.passed
        changes: dict[str, Any] = {"periods": plan.periods - passed}
        if plan.start_year is not None:
            years = round(float(passed * plan.period_years), 9)
            changes["start_year"] = plan.start_year + int(years) if years.is_integer() else None
            if not years.is_integer():
                self.warnings.append(
                    f"plan.start_year is left out, since {years:g} years after {plan.start_year} "
                    "is no whole year."
                )
        source = self._old.source
        regrows = "treatments" in source or (plan.max_cuts or 0) > 1 or plan.end_price is not None
        if self._old.catalogue.growth is not None and not regrows:
            changes["price"] = by_output(plan.price)  # prescriptions outlive the limit that asked
        return replace(plan, **changes)

    def _write_forest(self, stands: Stands, folder: Path) -> tuple[dict[str, Any], dict[str, Any]]:
        """Returns the sections [forest] and [columns]."""
        old, heirs = self._old, tables.Heirs.same(self._old.forest)
        forest, columns = copies.write(old, folder)
        forest = stands.write(folder) | forest | {"area_unit": old.forest.area_unit}
        marks = forest.setdefault("decimal", {})
        marks["stands"] = "."
        if old.forest.shapes is None:
            forest = {key: own for key, own in forest.items() if key not in copies.MAP_KEYS}
        if old.forest.shapes is None or "adjacency" in old.source or not old.source:
            forest["adjacency"] = "adjacency.csv"
            tables.write_pairs(old.forest.edges, heirs.ids, folder / "adjacency.csv")
        if "curves" in old.source:
            return forest, columns
        key = "yields" if old.prescriptions is None else "prescriptions"
        forest[key], marks[key] = f"{key}.csv", "."
        if old.prescriptions is None:
            tables.write_yields(*remaining_yields(self._past), heirs, folder / forest[key])
        else:
            own = self._futures = remaining_futures(self._past)
            forest |= {"per_area": own.per_area, "value_is_total": own.totals}
            columns[key] = tables.write_prescriptions(
                own.catalogue, heirs, folder / forest[key], own.per_area, own.totals
            )
        return forest, columns

    def _strand(self, new: Problem) -> bool:
        """Take their futures from the stands that have left the plan, and may follow none."""
        past, stands = self._past, np.flatnonzero(self._past.departed)
        offered = new.catalogue.offered(stands)
        stuck = stands[~offered.reduce(np.logical_or, operable(new, stands, offered))]
        for stand in stuck.tolist():
            past.rows[stand] = UNKNOWN
            past.doubt(stand, NO_FUTURE)
        return len(stuck) > 0

    def _table_notes(self) -> Iterable[str]:
        if (futures := self._futures) is None:
            return
        before, after = self._old.catalogue.counts.sum(), len(futures.origins.items)
        yield f"Of {before:,} prescriptions, {after:,} agree with what has happened, and go on."
        if futures.unlike.any():
            yield (
                f"Stand {listing(self._old.forest.names(futures.unlike))} had others with the same "
                "actions but other amounts in those periods. They are left out too."
            )
        if futures.totals:
            yield (
                "Each prescription's value is one total, so it still includes what has passed. "
                "That is the same for all of a stand's, and changes no choice."
            )

    def _write_locks(self, problem: Problem, folder: Path) -> None:
        self._forest.pop("locks", None)
        (folder / "locks.csv").unlink(missing_ok=True)
        if problem.has_locks:
            self._forest["locks"] = "locks.csv"
            write_locks(problem, folder / "locks.csv")

    def _read_back(self, folder: Path, rules: Rules, limits: Mapping[str, Limit]) -> Problem:
        self._write_scenario(folder, rules, limits)
        try:
            return read_scenario(folder / SCENARIO)
        except InputError as error:
            faults = (own.replace(str(folder), str(folder.parent)) for own in error.problems)
            raise InputError(
                "the new scenario could not be read, and is not written:", *faults
            ) from None

    def _write_scenario(self, folder: Path, rules: Rules, limits: Mapping[str, Limit]) -> None:
        stated = altered(self._old, plan=self._plan, rules=rules, limits=limits).scenario
        document = {"forest": self._forest, "columns": self._columns}
        document |= {name: stated.get(name, {}) for name in ("plan", "rules", "limits")}
        text = tomli_w.dumps({name: section for name, section in document.items() if section})
        lines = [heading("advance")]
        for remark in (*self.notes, *(f"Warning: {own}" for own in self.warnings)):
            plain = "".join(c if c.isprintable() else " " for c in remark)
            lines += [f"# {line}" for line in textwrap.wrap(plain, _WIDTH)]
        (folder / SCENARIO).write_text("\n".join(lines) + "\n\n" + text, encoding="utf-8")


def _what_passed(past: Past) -> str:
    forest, departed = past.problem.forest, past.departed
    cut, lost = past.clearcut.any(axis=1), past.lost.any(axis=1)

    def some(stands: Any) -> str:
        return f"{stands.sum():,} stand(s) of {forest.area[stands].sum():,.1f} {forest.area_unit}"

    text = f"In {runs([*range(1, past.passed + 1)])}, "
    text += f"{some(cut)} were clear-cut" if cut.any() else "no stand was clear-cut"
    text += f", and {some(lost)} were lost" * bool(lost.any())
    if departed.any():
        text += f". Stand {listing(forest.names(departed))} did not go as planned"
    else:
        text += ", as planned"
    return f"{text}. Old period {past.passed + 1} is now period 1."
