"""Writes data/simulators: one synthetic estate, in the layouts of FVS, Metsi and Heureka.

python -m experiments.simulators data/simulators
"""

import csv
import math
import sqlite3
import sys
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
from pyarrow import parquet

ACRES, CUBIC_FEET = 2.4710538146717, 35.314666721489  # in a hectare, and in a cubic metre
YEARS = (2030, 2040, 2050)
ROWS, COLUMNS = 3, 4


class Stand(NamedTuple):
    holding: int
    unit: int
    area: float
    age: int

    @property
    def name(self) -> str:
        return f"{self.holding}-{self.unit:02}"


class Year(NamedTuple):
    """For each hectare: the volume before the year's harvest, and what that removes."""

    year: int
    action: str
    stock: float
    cut: float
    trees: float


class Future(NamedTuple):
    stand: Stand
    number: int
    years: list[Year]

    @property
    def steps(self) -> list[str]:
        return [f"{own.action}_{own.year}" for own in self.years if own.action]

    def npv(self, rate: float) -> float:
        return round(sum(40 * y.cut / (1 + rate) ** (y.year - YEARS[0]) for y in self.years), 1)


STANDS = [
    Stand(1 + k // 6, 1 + k % 6, 6 + (k * 7) % 9 + 0.5 * (k % 2), 40 + (k * 37) % 60)
    for k in range(ROWS * COLUMNS)
]
PAIRS = [
    (STANDS[j], STANDS[k])
    for j in range(len(STANDS))
    for k in range(j + 1, len(STANDS))
    if k - j == COLUMNS or (k - j == 1 and k % COLUMNS)
]


def futures() -> Iterator[Future]:
    """Rest, a clear-cut in any period, or a thinning first and a clear-cut last."""
    plans = [{}, *({year: "clearcut"} for year in YEARS), {2030: "below", 2050: "clearcut"}]
    for stand in STANDS:
        for number, actions in enumerate(plans):
            age, density, years = stand.age, 1.0, []
            for year in YEARS:
                action = actions.get(year, "")
                stock = round(density * 420 * (1 - math.exp(-0.025 * age)) ** 3, 1)
                share = {"": 0, "below": 0.3, "clearcut": 1}[action]
                years.append(Year(year, action, stock, round(share * stock, 1), 900 * density))
                age, density = (10, 1.0) if share == 1 else (age + 10, density * (1 - share))
            yield Future(stand, number, years)


def write_fvs(folder: Path) -> None:
    stands = [(stand.name, round(stand.area * ACRES, 2)) for stand in STANDS]
    _write(folder / "stands.csv", ["Stand_ID", "Area (acres)"], stands)
    _write_pairs(folder)
    (path := folder / "FVSOut.db").unlink(missing_ok=True)
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE FVS_Cases (CaseID text, StandID text, MgmtID text)")
        database.execute(
            "CREATE TABLE FVS_Summary2 (CaseID text, StandID text, Year int, RmvCode int, "
            "Tpa real, MCuFt real, RTpa real, RMCuFt real, PrdLen int)"
        )
        for k, future in enumerate(futures()):
            case = str(uuid.uuid5(uuid.NAMESPACE_OID, str(k))), future.stand.name
            name = ("GROW", "CC30", "CC40", "CC50", "THIN")[future.number]
            database.execute("INSERT INTO FVS_Cases VALUES (?, ?, ?)", (*case, name))
            for own in future.years:
                trees, stock = round(own.trees / ACRES), round(own.stock * CUBIC_FEET / ACRES)
                felled, cut = (round(x * own.cut / own.stock) for x in (trees, stock))
                rows = [(int(cut > 0), trees, stock, felled, cut)]
                rows += [(2, trees - felled, stock - cut, 0, 0)] * (cut > 0)
                insert = f"INSERT INTO FVS_Summary2 VALUES ({', '.join('?' * 9)})"
                database.executemany(insert, [(*case, own.year, *row, 10) for row in rows])


def write_metsi(folder: Path) -> None:
    _write(folder / "stands.csv", ["holding", "unit", "area"], (stand[:3] for stand in STANDS))
    titles = ["holding", "unit", "nbr_holding", "nbr_unit"]
    _write(folder / "adjacency.csv", titles, ((*a[:2], *b[:2]) for a, b in PAIRS))
    rows, keys = list[Mapping[str, float | None]](), []
    for future in futures():
        key = {
            "holding": future.stand.holding,
            "unit": future.stand.unit,
            "schedule": future.number,
        }
        row = key | {f"npv_{rate}_percent": future.npv(rate / 100) for rate in (2, 3)}
        row |= {f"stock_{own.year}": round(own.stock - own.cut, 1) for own in future.years}
        row |= {f"harvest_{own.year}": own.cut for own in future.years}
        if future.number == 0:
            rows.append(
                dict.fromkeys(row) | key | {"schedule": -1, "stock_2030": row["stock_2030"]}
            )
        rows.append(row)
        keys.append([*key.values(), " + ".join(future.steps) or "donothing"])
    parquet.write_table(pa.Table.from_pylist(rows), folder / "alternatives.parquet")
    _write(folder / "alternatives_key.csv", ["holding", "unit", "schedule", "treatment"], keys)


def write_heureka(folder: Path) -> None:
    stands = [(stand.name, stand.area) for stand in STANDS]
    _write(folder / "stands.csv", ["Description", "Area (ha)"], stands)
    _write_pairs(folder)
    rows = []
    for future in futures():
        name, words = (
            future.stand.name,
            {"": "None", "below": "Thinning", "clearcut": "FinalFelling"},
        )
        if future.number == 0:
            rows.append([name, "Initial state", 0, 0, "None", future.years[0].stock, 0, ""])
        category = ("Even-aged", future.number) if future.number else ("Unmanaged", 1)
        for period, own in enumerate(future.years, 1):
            amounts = round(own.stock - own.cut, 1), own.cut, future.npv(0.03)
            rows.append([name, *category, period, words[own.action], *amounts])
    titles = ["Description", "ControlCategory", "AlternativeNo", "Period", "Treatment"]
    titles += ["Stock (m3sk/ha)", "Harvest (m3sk/ha)", "NPV (SEK/ha)"]
    commas = ([str(cell).replace(".", ",") for cell in row] for row in rows)
    _write(folder / "programmes.csv", titles, commas, ";")


def _write_pairs(folder: Path) -> None:
    pairs = ((a.name, b.name) for a, b in PAIRS)
    _write(folder / "adjacency.csv", ["stand_id", "neighbour_id"], pairs)


def _write(
    path: Path, titles: Sequence[str], rows: Iterable[Sequence[object]], mark: str = ","
) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=mark, lineterminator="\n").writerows([titles, *rows])


if __name__ == "__main__":
    for name, write in (("fvs", write_fvs), ("metsi", write_metsi), ("heureka", write_heureka)):
        write(Path(sys.argv[1], name))
