"""The FMOS benchmark files, as ordinary tables. docs/scenario.md gives the layout."""

from pathlib import Path

from hybrid.io.tables.grids import Row, collect
from hybrid.io.tables.ids import Ids
from hybrid.io.tables.reader import Reader
from hybrid.io.tables.table import Table, shown
from hybrid.model.base.errors import InputError
from hybrid.model.base.thresholds import MAX_STANDS

ENDINGS = (".area", ".adjacency", ".age", ".volume", ".profit")


def is_fmos(path: Path) -> bool:
    return path.suffix.lower() in ENDINGS


def sibling(path: Path, ending: str) -> Path | None:
    return other if (other := path.with_suffix(ending)).is_file() else None


def stands_table(reader: Reader, path: Path) -> Table:
    """The .area file, with the ages of the .age file beside it."""
    (_, count), *rows = _filled(reader, path)
    if count != [str(len(rows))]:
        raise InputError(f"{path}, row 1: it must be the number of stands that follow, {len(rows)}")
    table = _table(reader, path, rows, "stand_id", "area")
    if ages_path := sibling(path, ".age"):
        lines = _filled(reader, ages_path)
        ages = _table(reader, ages_path, lines[len(lines[0][1]) == 1 :], "stand_id", "age")
        where = ages.stands(ages.texts(0), Ids(table.cells(0)))
        ages.reject_repeats((v if v >= 0 else None for v in where.tolist()), lambda k: "this stand")
        years = ages.numbers(1)
        if (years < 0).any():
            ages.note(f"{(years < 0).sum():,} negative age(s) are read as 0.")
        by_stand = dict(zip(where.tolist(), years.clip(0).tolist(), strict=True))
        table.header.append("age")
        for v, (_, cells) in enumerate(rows):
            cells[2:] = [*[""] * (2 - len(cells)), str(by_stand.get(v, ""))]
    return table


def adjacency_table(reader: Reader, path: Path) -> Table:
    """After a header line, each stand has a line with its id and a line of neighbours."""
    lines = _lines(reader, path)[1:]
    while lines and not lines[-1][1]:
        lines.pop()
    pairs = []
    for (number, head), (_, others) in zip(lines[::2], [*lines[1::2], (0, [])], strict=False):
        if not head:
            raise InputError(f"{path}, row {number}: a stand's id should be here")
        pairs += [(number + 1, [head[0], other]) for other in others]
    return _table(reader, path, pairs, "stand_id", "neighbour_id")


def yields_table(reader: Reader, path: Path, ids: Ids) -> Table:
    """The .volume file as a wide table, with the values of the .profit file beside it."""
    rows = _amounts(reader, path, ids)
    periods = range(1, len(rows[0][1]))
    header = [f"volume {t}" for t in periods]
    if profit_path := sibling(path, ".profit"):
        profits = _amounts(reader, profit_path, ids)
        if len(profits[0][1]) != len(rows[0][1]):
            raise InputError(f"{profit_path}: it must have as many periods as {path.name}")
        by_stand = {ids.find(cells[0]): cells[1:] for _, cells in profits}
        rows = [(number, cells + by_stand[ids.find(cells[0])]) for number, cells in rows]
        header += [f"value {t}" for t in periods]
    return _table(reader, path, rows, "stand_id", *header)


def _amounts(reader: Reader, path: Path, ids: Ids) -> list[Row]:
    """After two header lines, each stand has a line with one token and a line of amounts."""
    lines = [line for line in _lines(reader, path)[2:] if line[1]]
    if len(lines) != 2 * len(ids):
        raise InputError(f"{path}: it must have two header lines, then two lines for each stand")
    for (number, head), (_, cells) in zip(lines[::2], lines[1::2], strict=True):
        if len(head) != 1:
            raise InputError(f"{path}, row {number}: {shown(' '.join(head))} should be one token")
        if len(cells) != len(lines[1][1]):
            raise InputError(f"{path}, row {number + 1}: it should have {len(lines[1][1])} numbers")
    tokens = [head[0] for _, head in lines[::2]]
    are_ids = sorted(ids.find_all(tokens).tolist()) == list(range(len(ids)))
    named = zip(tokens if are_ids else ids.names, lines[1::2], strict=True)
    return [(number, [name, *cells]) for name, (number, cells) in named]


def _lines(reader: Reader, path: Path, most: int = 3 * MAX_STANDS) -> list[Row]:
    reader.check_length(path, most)
    lines = reader.text(path).splitlines()
    if len(lines) > 3 * MAX_STANDS:
        raise InputError(f"{path}: it is past the limit of {MAX_STANDS:,} stands")
    return [(number, line.split()) for number, line in enumerate(lines, 1)]


def _filled(reader: Reader, path: Path) -> list[Row]:
    lines = _lines(reader, path, MAX_STANDS)
    try:
        return collect(lines, MAX_STANDS)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _table(reader: Reader, path: Path, rows: list[Row], *header: str) -> Table:
    table = Table(str(path), rows, reader.log, " ", ".", list(header))
    table.check_width()
    return table
