"""Finding a table's header among its title rows, and joining one that takes two rows."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable

from hybrid.io.tables.grids import TITLE_ROWS, Merge
from hybrid.io.tables.headings import heading, is_unit
from hybrid.io.tables.table import Table
from hybrid.io.tables.vocabulary import VALUE
from hybrid.model.base.errors import InputError, listing

Score = Callable[[list[str]], float]  # how much a row looks like the header; 0 if not at all

_DEEPEST = 5_000  # rows in which a header that is past the limit is still noticed


def find_header(table: Table, score: Score) -> bool:
    """Make the row with the best score the header, and drop the title rows above it."""
    head = table.rows[: TITLE_ROWS + 1]
    marks = [(score(cells), len(cells) > 1) for _, cells in head]
    best = max(marks, default=(0, False))
    if best[0]:
        take_header(table, marks.index(best))
    return bool(best[0])


def check_depth(table: Table, score: Score) -> None:
    """Refuse a table whose best header is under too many title rows."""
    least = score(table.header)
    for number, cells in table.rows[:_DEEPEST]:
        if len(cells) > 1 and score(cells) > max(least, 2):
            raise InputError(
                f"{table.place}, row {number}: this looks like the header, but it is past the "
                f"limit of {TITLE_ROWS} title rows"
            )


def take_header(table: Table, k: int) -> None:
    """Make row `k` the header, with the row above or below it if the two belong together."""
    rows = table.rows
    table.header_row, titles = rows[k]
    if k + 1 < len(rows) and _continues(table, k):
        k += 1
        titles = _stacked(_spread(table, k - 1), rows[k][1])
    elif k and any(m.top == rows[k - 1][0] and m.left < m.right for m in table.merges):
        titles = _stacked(_spread(table, k - 1), titles, only_groups=True)
    table.header, table.rows = titles, rows[k + 1 :]
    _fill_across(table)


def _continues(table: Table, k: int) -> bool:
    """Whether the next row has the units, or the titles under a merged one."""
    (number, titles), (following, cells) = table.rows[k : k + 2]
    spans = [merge for merge in table.merges if merge.top <= number <= merge.bottom]
    if any(merge.bottom >= following for merge in spans):
        return True
    filled = [j for j, cell in enumerate(cells) if cell]
    if all(any(m.left <= j <= m.right > m.left for m in spans) for j in filled):
        return len(filled) > 1 and bool(titles[0]) and not cells[0]
    # Under the column of ids, such a row has nothing or a dash.
    units = [is_unit(cell) for cell in cells if cell.strip("-")]
    return all(units) and len(units) < len(titles)


def _spread(table: Table, k: int) -> list[str]:
    """A row with each merged cell repeated across the titles below it."""
    number, cells = table.rows[k][0], table.rows[k][1].copy()
    width = len(table.rows[k + 1][1])
    cells += [""] * (width - len(cells))
    for merge in table.merges:
        if merge.top <= number <= merge.bottom:
            for j in range(merge.left + 1, min(merge.right + 1, width)):
                cells[j] = cells[merge.left]
    return cells


def _stacked(upper: list[str], lower: list[str], only_groups: bool = False) -> list[str]:
    """The lower titles, with as much of the upper as tells them apart or gives their unit."""
    lower = lower + [""] * (len(upper) - len(lower))
    count, titles = Counter(lower), []
    for above, title in zip(upper, lower, strict=True):
        unit = heading(above).unit
        if not title.strip("-") or title == above:
            title = title if only_groups else above
        elif above and is_unit(title) and not only_groups:
            title = f"{above} ({title.strip('()[]')})"
        elif above and (count[title] > 1 or (title.isdecimal() and VALUE.is_name(heading(above)))):
            title = f"{above} {title}"
        elif is_unit(unit) and title.isdecimal():
            title = f"{title} ({unit})"
        titles.append(title)
    return titles


def _fill_across(table: Table) -> None:
    """Give each merged cell under the header to all the columns that it covers, and say so."""
    numbers = [number for number, _ in table.rows] if table.merges else []
    filled: list[Merge] = []
    for merge in sorted(table.merges):
        covered = table.rows[bisect_left(numbers, merge.top) : bisect_right(numbers, merge.bottom)]
        titled = [j for j, title in enumerate(table.header[: merge.right + 1]) if title]
        others = [j for j in titled if j > merge.left]
        covered = [row for row in covered if any(row[1][merge.left : merge.left + 1])]
        for _, cells in covered:
            for j in others:
                cells += [""] * (j + 1 - len(cells))
                cells[j] = cells[merge.left]
        if len(covered) > 1 or (covered and others):
            filled.append(merge)
    if filled:
        table.note(f"the merged cells {listing(filled)} count in every row and column they cover.")
