"""Rows of totals in a table of stands, which would otherwise pass for very large stands."""

import re
from collections import Counter

import numpy as np

from hybrid.io.tables.headings import heading
from hybrid.io.tables.numerals import is_number
from hybrid.io.tables.table import Table, shown
from hybrid.io.tables.vocabulary import SUMMARIES, TOTALS, is_summary, is_total_label
from hybrid.model.base.arrays import Flags, Floats

_ROUNDING = 0.005  # by which a total may differ from the sum of its rounded parts


def drop_totals(table: Table, id_column: int | None, area_column: int) -> None:
    """Leave out, with a note, the rows whose label and area show that they sum up others."""
    area = table.numbers(area_column, needed=False)
    labels = _labels(table, id_column)
    plain = np.ones(len(table), bool)
    plain[[*labels]] = False
    # A stand may be called Sum Creek, so the sums are also tried with such names among the parts.
    parts = plain.copy()
    parts[[k for k, label in labels.items() if not SUMMARIES.fullmatch(heading(label).name)]] = True
    totals = [k for k in labels if any(_sums_up(k, labels[k], area, p) for p in (plain, parts))]
    last = np.flatnonzero(plain).max(initial=-1)
    for k, label in labels.items():
        if k not in totals and SUMMARIES.fullmatch(name := heading(label).name):
            cause = f"{shown(label)} is a row of totals, but its area is not the sum of the stands'"
            if k > last >= 0 and TOTALS.fullmatch(name):
                table.fault(k, f"{cause}; a stand may be missing")
            else:
                table.note(f"row {table.rows[k][0]} is read as a stand. It says {shown(label)}.")
    if not totals and last == len(table) - 1 > 1 and _close(area[-1], np.nansum(area[:-1])):
        if _stands_out(table, id_column):
            totals = [len(table) - 1]
        elif len(table) > 3:
            table.note(
                f"row {table.rows[-1][0]} is read as a stand, but its area is the sum of all the "
                "others. If it is a row of totals, label it Total."
            )
    if totals:
        table.leave_out(sorted(totals))


def _labels(table: Table, id_column: int | None) -> dict[int, str]:
    """The word such as Total or Mean, by row: in the id, or in any cell of a row without one."""
    ids = [""] * len(table) if id_column is None else table.cells(id_column)
    labels = _summaries(ids)
    if not all(ids):
        for cells in map(table.cells, range(len(table.header))):
            labels |= {k: cell for k, cell in _summaries(cells).items() if not ids[k]}
    return labels


def _summaries(cells: list[str]) -> dict[int, str]:
    """A word that a column repeats is an owner or a class, unless it is Subtotal or the like."""
    counts = Counter(cells)
    words = set(re.findall(r"[^\W\d_]+", "\n".join(counts)))
    if not any(map(SUMMARIES.fullmatch, words)):
        return {}
    found = {
        cell
        for cell in counts
        if TOTALS.fullmatch(cell) or (counts[cell] == 1 and is_summary(cell))
    }
    return {k: cell for k, cell in enumerate(cells) if cell in found}


def _sums_up(k: int, label: str, area: Floats, parts: Flags) -> bool:
    parts = parts & (np.arange(len(area)) != k)
    if not parts.any():
        return False
    whole, name = area[parts], heading(label).name.removesuffix("area")
    words = re.findall(r"[^\W\d_]+", label)
    if not any(map(TOTALS.fullmatch, (words[0], words[-1], label))):
        figures = (np.mean(whole), np.median(whole), whole.min(), whole.max(), len(whole))
        fits = np.isnan(area[k]) or any(
            _close(area[k], x) or area[k] == round(x, 1) for x in figures
        )
        return bool(fits and SUMMARIES.fullmatch(name) and not parts[k:].any())
    if not is_total_label(label):
        return len(whole) > 1 and _close(area[k], np.nansum(whole))
    others = np.flatnonzero(~parts)
    start, end = others[others < k].max(initial=-1) + 1, others[others > k].min(initial=len(area))
    runs = filter(len, (whole, area[start:k], area[k + 1 : end]))
    return bool(np.isnan(area[k])) or any(_close(area[k], np.nansum(run)) for run in runs)


def _close(stated: float, exact: float) -> bool:
    rounded = stated % 1 == 0 and exact > 20 and abs(stated - exact) <= 0.5
    return bool(rounded or abs(stated - exact) <= _ROUNDING * exact)


def _stands_out(table: Table, id_column: int | None) -> bool:
    """Whether the last row lacks an id, or has a word where every other row has a number."""
    if id_column is not None:
        *others, last = table.cells(id_column)
        return not last or (not any(map(str.isdigit, last)) and all(map(is_number, others)))
    columns = map(table.cells, range(len(table.header)))
    return len(table) > 4 and any(not cells[-1] and all(cells[:-1]) for cells in columns)
