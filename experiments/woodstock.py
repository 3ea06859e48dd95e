"""python -m experiments.woodstock: how the time of `hybrid import woodstock` grows with a model.

The model is synthetic. Each of its sizes is multiplied by ten in turn, and then together.
"""

import sys
import time
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from experiments.tables import figure, table
from hybrid.cli.main import main as hybrid

PERIODS, YEARS = 8, 10
_OLDEST = 200  # years


class Sizes(NamedTuple):
    """A development type is a stratum in a zone, natural or planted."""

    records: int = 5000  # of AREAS
    strata: int = 100  # values of a theme, each with its yield tables and its masks
    masks: int = 1000  # further lines of *OPERABLE, and as many of *SOURCE
    points: int = 30  # rows of each yield table
    outputs: int = 200
    constraints: int = 20  # each on the harvest of one of as many zones
    schedule: int = 500  # lines


def write_model(folder: Path, sizes: Sizes, seed: int = 0) -> None:
    """All its ages are years."""
    rng = np.random.default_rng(seed)
    strata = rng.permutation(sizes.records) % sizes.strata
    # A stratum lies in one zone or in a few, so that types grow with the larger of the two.
    spread = -(-sizes.constraints // sizes.strata)
    zones = (strata * spread + rng.integers(spread, size=sizes.records)) % sizes.constraints
    ages = rng.integers(1, _OLDEST, sizes.records)
    records = [f"z{z} s{s} natural {a}" for z, s, a in zip(zones, strata, ages, strict=True)]
    mature = [own for own, age in zip(records, ages, strict=True) if age >= 100]
    sections = {
        "run": [f"*LENGTH {PERIODS}"],
        "lan": _landscape(sizes),
        "are": (f"*A {own} 10" for own in records),
        "yld": _yields(sizes),
        "act": _actions(sizes),
        "trn": _transitions(sizes),
        "lif": [f"? ? ? {_OLDEST + 40}"],
        "out": _outputs(sizes),
        "opt": _program(sizes),
        "seq": (f"{mature[k % len(mature)]} 0.01 fell 1" for k in range(sizes.schedule)),
    }
    for ending, lines in sections.items():
        (folder / f"synthetic.{ending}").write_text("\n".join(lines) + "\n", encoding="utf-8")


def _landscape(sizes: Sizes) -> Iterator[str]:
    yield from ("*THEME zone", *(f"z{k}" for k in range(sizes.constraints)))
    yield from ("*THEME stratum", *(f"s{k}" for k in range(sizes.strata)))
    yield from (f"spare{k}" for k in range(sizes.masks))
    yield from ("*THEME origin", "natural", "planted")


def _yields(sizes: Sizes) -> Iterator[str]:
    ages = np.linspace(0, 1.5 * _OLDEST, sizes.points + 1)[1:]
    for k in range(sizes.strata):
        for origin, rate in (("natural", 0.02), ("planted", 0.03)):
            volume = (300 + k % 97) * (1 - np.exp(-rate * ages)) ** 3
            yield from (f"*Y ? s{k} {origin}", "_AGE sawlog pulp")
            rows = zip(ages, volume, strict=True)
            yield from (f"{age:g} {0.7 * own:.2f} {0.3 * own:.2f}" for age, own in rows)
    yield from ("*YC ? ? ?", "totvol _SUM(sawlog, pulp)")


def _actions(sizes: Sizes) -> Iterator[str]:
    yield from ("*ACTION fell Y", "*OPERABLE fell")
    yield from (f"? spare{k} ? _AGE >= 60" for k in range(sizes.masks))
    yield from (f"? s{k} ? _AGE >= {40 + k % 30}" for k in range(sizes.strata))


def _transitions(sizes: Sizes) -> Iterator[str]:
    yield "*CASE fell"
    names = [f"spare{k}" for k in range(sizes.masks)] + [f"s{k}" for k in range(sizes.strata)]
    yield from (f"*SOURCE ? {name} ?\n*TARGET ? ? planted 100" for name in names)


def _outputs(sizes: Sizes) -> Iterator[str]:
    yield from ("*OUTPUT harvest(_TH1)", "*SOURCE fell totvol")
    for k in range(sizes.outputs):
        source = "fell totvol" if k % 2 else f"@AGE({k}..999) _INVENT _AREA"
        yield from (f"*OUTPUT report{k}", f"*SOURCE ? s{k % sizes.strata} ? {source}")


def _program(sizes: Sizes) -> Iterator[str]:
    yield from ("*OBJECTIVE", "_MAX harvest 1.._LENGTH", "*CONSTRAINTS")
    yield from (f"_SEQ(harvest(z{k}), 20%) 1.._LENGTH" for k in range(sizes.constraints))


def measure(sizes: Sizes) -> tuple[float, float]:
    """The model's megabytes, and the processor time of the command once Python has started."""
    with TemporaryDirectory() as name, StringIO() as said:
        write_model(folder := Path(name), sizes)
        size = sum(path.stat().st_size for path in folder.iterdir()) / 1e6
        words = ["import", "woodstock", name, "--out", str(folder / "out")]
        start = time.process_time()
        with redirect_stdout(said), redirect_stderr(said):
            status = hybrid([*words, "--ages-in", "years", "--yields-in", "years"])
        if status or not (folder / "out/replay.csv").exists():
            raise RuntimeError(said.getvalue())
        return size, time.process_time() - start


def study(usual: Sizes, factor: int) -> str:
    measure(usual._replace(records=usual.strata))  # so that no timed run has to load a module
    # The yields have a line for each stratum and point, so the two together would grow twice over.
    together = [name for name in Sizes._fields if name != "points"]
    runs = {"none": [], **{name: [name] for name in Sizes._fields}, "all but points": together}
    found = {
        title: measure(usual._replace(**{k: factor * getattr(usual, k) for k in names}))
        for title, names in runs.items()
    }
    rows = [
        [title, figure(size, 1), figure(seconds, 1), figure(seconds / found["none"][1], 1)]
        for title, (size, seconds) in found.items()
    ]
    return table([f"size times {factor}", "MB", "seconds", "times as long"], rows)


def main(words: list[str] | None = None) -> int:
    parser = ArgumentParser("python -m experiments.woodstock", description=__doc__)
    parser.add_argument("--factor", type=int, default=10)
    print(study(Sizes(), parser.parse_args(words).factor))
    return 0


if __name__ == "__main__":
    sys.exit(main())
