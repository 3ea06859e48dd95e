"""The problems that a study runs on."""

import csv
import shlex
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from hybrid import InputError, Problem, read_scenario
from hybrid.cli.options import overrides
from hybrid.io.results.digest import problem_digest

_SIDE = ("rules.flow=[0.85,1.15]", "rules.min_ending_age=40")


@dataclass(frozen=True)
class Case:
    """A scenario with --set overrides, and what is known of it from elsewhere."""

    name: str
    scenario: Path
    settings: tuple[str, ...] = ()
    best_known: float | None = None

    @property
    def arguments(self) -> list[str]:
        """The scenario and its overrides, as a command takes them."""
        return [str(self.scenario), *(w for item in self.settings for w in ("--set", item))]

    @cached_property
    def problem(self) -> Problem:
        return read_scenario(self.scenario, overrides(self.settings))

    @cached_property
    def fingerprint(self) -> str:
        """Changes with the data and the rules, but not with where the files are."""
        return problem_digest(self.problem)


def paper_cases(scenario: Path) -> list[Case]:
    """The paper's eleven settings, on a scenario that has no flow or age rule of its own."""
    rules = read_scenario(scenario).rules
    if rules.flow is not None or rules.min_ending_age is not None:
        raise InputError(f"{scenario}: remove flow and min_ending_age, which the study sets itself")
    cases = []
    for periods in (3, 5, 12):
        horizon = f"plan.periods={periods}"
        cases.append(Case(f"T{periods}", scenario, (horizon, "rules.greenup=1")))
        for greenup in range(1, min(periods, 4)):
            name = f"T{periods}-side" + f"-g{greenup}" * (greenup > 1)
            cases.append(Case(name, scenario, (horizon, f"rules.greenup={greenup}", *_SIDE)))
    return cases


def listed_cases(path: Path) -> list[Case]:
    """A CSV with `case`, `forest` (a folder beside it) and optional `set` and `best_known`."""
    cases = []
    with path.open(newline="", encoding="utf-8-sig") as file:
        for number, row in enumerate(csv.DictReader(file), 2):
            try:
                known = float(row["best_known"]) if row.get("best_known") else None
                scenario = path.parent / row["forest"] / "scenario.toml"
                settings = tuple(shlex.split(row.get("set") or ""))
                cases.append(Case(row["case"], scenario, settings, known))
            except KeyError as error:
                raise InputError(f"{path}: there is no column {error}") from None
            except (ValueError, TypeError) as error:
                raise InputError(f"{path}, row {number}: {error}") from None
    return cases


def generated_plantation(folder: Path, stands: int, seed: int) -> Path:
    """As `hybrid generate --plantation` makes it. It is written once."""
    from hybrid.synthetic.generate import write_forest

    scenario = folder / f"plantation-{stands}-{seed}" / "scenario.toml"
    if not scenario.exists():
        write_forest(scenario.parent, stands, seed=seed, greenup=3, plantation=True)
    return scenario


def generated_scenario(folder: Path, stands: int, seed: int, side_rules: bool = False) -> Path:
    """A synthetic forest with a green-up of one period. It is written once."""
    from hybrid.synthetic.generate import write_forest

    place = folder / f"synthetic-{stands}-{seed}"
    full, plain = place / "scenario.toml", place / "plain.toml"
    if not full.exists():
        write_forest(place, stands, seed=seed, greenup=1)
    lines = full.read_text(encoding="utf-8").splitlines(keepends=True)
    kept = (line for line in lines if not line.startswith(("flow", "min_ending_age")))
    plain.write_text("".join(kept), encoding="utf-8")
    return full if side_rules else plain
