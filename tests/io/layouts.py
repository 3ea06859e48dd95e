"""A small forest, and the many ways in which people write one down."""

import csv
from dataclasses import dataclass
from itertools import combinations

from hypothesis import strategies as st

from tests.io.files import workbook

PERIODS, START = 3, 2030
ID_STYLES = [
    lambda k: str(k + 1),
    str,
    lambda k: str(101 + 7 * k),
    lambda k: f"{k + 1:03}",
    lambda k: f"{'ABC'[k % 3]} {k // 3}",
    lambda k: f"12.{k // 2 + 1}{'0' * (k % 2)}",
    lambda k: str(2**60 + k),
]
ID_TITLES = ["stand_id", "Stand", "STAND_ID", "Stand No", "ID", "unit", "OBJECTID", "Bestand"]
CURVES = {"pine": (90, 260, 410), "50": (70, 220, 330), "70": (120, 300, 480)}
AGES = (50, 70, 150)


@dataclass
class Truth:
    """Areas differ, so that a stand is known by its area whatever has become of its id."""

    ids: list
    area: list
    age: list
    curve: list
    pairs: list
    volume: list
    banned: tuple


@st.composite
def forests(draw):
    n = draw(st.integers(3, 7))
    name = draw(st.sampled_from(ID_STYLES))

    def each(values):
        return draw(st.lists(values, min_size=n, max_size=n))

    return Truth(
        ids=[name(k) for k in draw(st.permutations(range(n)))],
        area=[k + 10.5 for k in draw(st.permutations(range(n)))],
        age=each(st.integers(20, 120)),
        curve=each(st.sampled_from([*CURVES])),
        pairs=draw(
            st.lists(st.sampled_from([*combinations(range(n), 2)]), min_size=1, unique=True)
        ),
        volume=each(st.lists(st.integers(200, 999), min_size=PERIODS, max_size=PERIODS)),
        banned=(draw(st.integers(0, n - 1)), draw(st.integers(1, PERIODS))),
    )


class Writer:
    """Writes each table of a forest in a layout that `draw` picks."""

    def __init__(self, draw, truth, folder):
        self.draw, self.truth, self.folder = draw, truth, folder
        self.id_title = self.one(*ID_TITLES)
        self.texts = {}

    def one(self, *options):
        return self.draw(st.sampled_from(options))

    def mixed(self, items):
        return self.draw(st.permutations([*items]))

    def stand_title(self):
        return self.one(self.id_title, "stand_id", "Stand")

    def save(self, name, header, rows, free=True):
        """Unless a table is `free`, its columns keep their order and get no company."""
        rows = self.mixed(rows)
        if free:
            for title in self.draw(st.sets(st.sampled_from(["site", "note", "nbr_site"]))):
                cells = st.sampled_from(["wet", ""]) if title == "note" else st.integers(1, 3)
                header, rows = [*header, title], [[*row, self.draw(cells)] for row in rows]
            order = self.mixed(range(len(header)))
            header, *rows = ([row[k] for k in order] for row in (header, *rows))
            index, first = self.one(
                (None, 0), ("", 0), ("", 1), ("OBJECTID", 1), ("FID", 0), ("id", 1)
            )
            if index is not None and index.casefold() not in map(str.casefold, map(str, header)):
                header, rows = [index, *header], [[k, *row] for k, row in enumerate(rows, first)]
        rows = [*self.one([], [["North block"], []]), header, *rows] if header else rows
        form = self.one(",", ";", "\t", "xlsx")
        path = self.folder / f"{name}.{'xlsx' if form == 'xlsx' else 'csv'}"
        if form == "xlsx":
            workbook(path, Sheet=rows)
        else:
            mark = "," if form == ";" else "."
            with path.open("w", newline="") as file:
                csv.writer(file, delimiter=form).writerows(
                    [str(x).replace(".", mark) if isinstance(x, float) else x for x in row]
                    for row in rows
                )
        self.texts[name] = rows
        return f'{name} = "{path.name}"'

    def stands(self):
        truth = self.truth
        header = [
            self.id_title,
            self.one("area", "Area (ha)", "AREA_HA"),
            self.one("age", "Age (years)"),
            "curve",
        ]
        return self.save(
            "stands",
            header,
            map(list, zip(truth.ids, truth.area, truth.age, truth.curve, strict=True)),
        )

    def adjacency(self):
        ids, own = self.truth.ids, self.id_title
        pairs = [self.one(pair, pair[::-1]) for pair in self.truth.pairs]
        both = sorted({*pairs, *(pair[::-1] for pair in pairs)})
        pairs = self.one(pairs, both)
        lists = [[ids[b] for a, b in pairs if a == v] for v in range(len(ids))]
        layout = self.one("pairs", "bare pairs", "flags", "lists", "ragged", "columns", "matrix")
        ends = self.one(
            [self.stand_title(), self.one("neighbour_id", "Neighbor", "adjacent")],
            [f"src_{own}", f"nbr_{own}"],
            *(["from", "to"], ["stand_a", "stand_b"], ["Stand1", "Stand2"], ["von", "nach"]),
        )
        if layout == "pairs":
            return self.save("adjacency", ends, [[ids[a], ids[b]] for a, b in pairs])
        if layout == "bare pairs":
            return self.save("adjacency", [], [[ids[a], ids[b]] for a, b in pairs], free=False)
        if layout == "flags":
            every = combinations(range(len(ids)), 2)
            rows = [[ids[a], ids[b], int((a, b) in both)] for a, b in every]
            return self.save("adjacency", [*ends, "is_adjacent"], rows)
        if layout == "lists":
            rows = [[name, "|".join(others)] for name, others in zip(ids, lists, strict=True)]
            return self.save("adjacency", [self.stand_title(), "neighbours"], rows)
        if layout == "matrix":
            order = self.mixed(range(len(ids)))
            rows = [[ids[a], *(int((a, b) in both) for b in order)] for a in range(len(ids))]
            return self.save(
                "adjacency", [self.one("", own), *(ids[b] for b in order)], rows, free=False
            )
        rows = [[name, *others] for name, others in zip(ids, lists, strict=True)]
        if layout == "ragged":
            return self.save("adjacency", [], rows, free=False)
        width, stem = max(map(len, rows)), self.one("neighbour_", "adj", "n")
        header = [self.stand_title(), *(f"{stem}{k}" for k in range(1, width))]
        return self.save("adjacency", header, [[*row, *[""] * width][:width] for row in rows])

    def when(self):
        """A title, and how it names a period."""
        return self.one(("period", int), ("Period", int), ("Year", lambda t: START + 10 * t - 5))

    def yields(self):
        stands, (title, named) = [*zip(self.truth.ids, self.truth.volume, strict=True)], self.when()
        if self.one("long", "wide") == "long":
            rows = [[name, named(t), x] for name, row in stands for t, x in enumerate(row, 1)]
            volume = self.one("volume", "Volume (m3)", "Yield", "vol_m3")
            return self.save("yields", [self.stand_title(), title, volume], rows)
        form = self.one("{}", "P{}", "volume_{}", "P{}_volume", "Volume {} (m3)")
        header = [self.stand_title(), *(form.format(named(t + 1)) for t in range(PERIODS))]
        return self.save("yields", header, [[name, *row] for name, row in stands])

    def curves(self):
        key, age = self.one("curve", "CURVE", "Type"), self.one("age", "Age (years)", "X", "Alter")
        layout = self.one("long", "rows", "columns")
        if layout == "long":
            rows = [
                [name, *point] for name, v in CURVES.items() for point in zip(AGES, v, strict=True)
            ]
            return self.save("curves", [key, age, self.one("volume", "Volume (m3/ha)", "Y")], rows)
        if layout == "rows":
            form = self.one("{}", "age_{}", "X{}", "{} years")
            return self.save(
                "curves", [key, *map(form.format, AGES)], [[c, *v] for c, v in CURVES.items()]
            )
        return self.save(
            "curves", [age, *CURVES], map(list, zip(AGES, *CURVES.values(), strict=True))
        )

    def locks(self):
        (stand, period), (title, named) = self.truth.banned, self.when()
        row = [self.truth.ids[stand], named(period), "forbid"]
        return self.save("locks", [self.stand_title(), title, "action"], [row])

    def scenario(self, source):
        lines = ["[forest]", self.stands(), self.adjacency(), getattr(self, source)(), self.locks()]
        lines += [
            "[plan]",
            f"periods = {PERIODS}",
            f"start_year = {START}",
            "[rules]",
            "max_opening = 40",
        ]
        if self.one(True, False) or self.id_title == "Bestand":  # which only draws a warning
            lines += ["[forest.columns]", f'stand_id = "{self.id_title}"']
        (path := self.folder / "scenario.toml").write_text("\n".join(lines))
        return path
