"""cut_list.xlsx: the cuts by stand, block and period, and the rules."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from hybrid.io.results.activity import LIMIT_COLUMNS, action_table, limit_rows
from hybrid.model.base.figures import titled
from hybrid.model.check.verdict import headline, status_of
from hybrid.model.titles import output_unit
from hybrid.report.account import Account
from hybrid.report.margins import margins
from hybrid.report.provenance import title_of
from hybrid.report.wording import years

_ANSWERS = {"holds": "yes", "not judged": "not known"}  # to "holds"; for any other status, no
_WIDTH = 17


def write_workbook(account: Account, path: Path) -> None:
    """Write the workbook. Unless every rule holds, it opens on a sheet that says so."""
    verdict, area = account.verdict, f"area_{account.problem.forest.area_unit}"
    book = Workbook(write_only=True)
    book.properties.title = _legible(title_of(account.problem))
    if not verdict.feasible:
        rows = ([v.rule, v.message] for v in verdict.violations)
        _add_sheet(book, "Not legal", ["rule", "breach"], rows, [14, 120])
    _add_figures(
        book,
        account,
        "Cut list",
        ["period", "block", "stand_id", area, "age_at_cut", "volume", "value", "opening_area"],
        _cut_list(account),
    )
    if account.prescribed:
        _add_prescriptions(book, account)
    _add_figures(
        book,
        account,
        "Blocks",
        ["period", "block", "stands", area, "volume", "value"],
        ([b.period, b.name, len(b.stands), b.area, b.volume, b.value] for b in account.blocks),
    )
    _add_figures(
        book,
        account,
        "Periods",
        ["period", "stands", area, "volume", "value", "largest_opening"],
        (
            [p.period, p.stands, p.area, p.volume, p.value, float(p.largest_opening)]
            for p in verdict.periods
        ),
    )
    _add_sheet(
        book,
        "Rules",
        ["rule", "holds", "demand", "this schedule", "margin", "status"],
        (
            [m.rule, _ANSWERS.get(m.status, "no"), m.demand, m.found, m.room, m.status]
            for m in margins(account)
        ),
        [22, 11, 55, 55, 40, 12],
    )
    if account.problem.limits:
        header = [*LIMIT_COLUMNS, "min_as_written", "max_as_written", "met"]
        pairs = zip(limit_rows(account.outcome), _as_written(account), strict=True)
        _add_figures(book, account, "Limits", header, ([*row, *more] for row, more in pairs))
    _add_sheet(book, "Summary", ["item", "figure", "words"], _summary(account), [22, 20, 140])
    if verdict.feasible and verdict.caveats:
        book.active = len(book.sheetnames) - 1
    book.save(path)


def _summary(account: Account) -> Iterator[Sequence[object]]:
    plan, verdict = account.problem.plan, account.verdict
    if title := title_of(account.problem):
        yield "title", None, title
    yield "rules", None, f"{headline(verdict)}."
    yield from ((caveat.status, None, caveat.message) for caveat in verdict.caveats)
    yield _years_title(account), None, years(plan, 1, plan.periods)
    yield titled("value", plan.money_unit), float(verdict.objective)
    yield titled("volume", plan.volume_unit), sum(period.volume for period in verdict.periods)


def _as_written(account: Account) -> Iterator[list[object]]:
    """For each of `limit_rows`, its ends before `or_nearest`, and whether they are met."""
    for tally in (view.tally for view in account.limits):
        unjudged = status_of(account.verdict, tally.demand.rule) == "not judged"
        bands = [tally.band(True), *[tally.total_band(True)] * tally.demand.limit.total]
        for zone, missed in enumerate(tally.missed_as_written):
            for band in bands:
                for t, *ends in zip(band.periods, band.low[zone], band.high[zone], strict=True):
                    met = "no" if missed[t] else "yes"
                    met = _ANSWERS["not judged"] if unjudged else met
                    shown = [float(end) if np.isfinite(end) else None for end in ends]
                    yield [*shown, met if np.isfinite(ends).any() else None]


def _cut_list(account: Account) -> Iterator[list[object]]:
    forest = account.problem.forest
    sizes = {(k, o.period): o.area for o in account.openings for k in o.stands}
    for block in account.blocks:
        for k in block.stands:
            cut, green = account.clearcuts[k, block.period], int(account.problem.greenup[k])
            own = range(block.period, min(block.period + green, account.span.stop))
            largest = (
                max(sizes[k, t] for t in own) if account.prescribed else account.opening_area[k]
            )
            amounts = forest.area[k], cut.age, cut.volume, cut.value, largest
            yield [block.period, block.name, forest.ids[k], *map(float, amounts)]


def _add_prescriptions(book: Workbook, account: Account) -> None:
    forest, outcome = account.problem.forest, account.outcome
    actions, names = action_table(outcome), account.block_of | account.thinning_names
    columns = [own if isinstance(own, list) else own.tolist() for own in actions.values()]
    columns.append([names[action.stand, action.period] for action in account.actions])
    _add_figures(book, account, "Actions", [*actions, "on_map"], zip(*columns, strict=True))
    amounts = (own.tolist() for own in (forest.area, account.volume, account.value))
    _add_figures(
        book,
        account,
        "Prescriptions",
        ["stand_id", "prescription", f"area_{forest.area_unit}", "volume", "value"],
        zip(forest.ids, outcome.names(account.schedule), *amounts, strict=True),
    )
    outputs = account.verdict.outputs
    rows = zip(account.span, *outputs.values(), strict=True)
    _add_figures(book, account, "Outputs", ["period", *outputs], rows)


def _years_title(account: Account) -> str:
    return "years_from_now" if account.problem.plan.start_year is None else "years"


def _add_figures(
    book: Workbook,
    account: Account,
    title: str,
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
) -> None:
    """A sheet whose titles have their units, and whose rows end with their period's years."""
    plan, longest = account.problem.plan, max(map(len, account.problem.forest.ids))
    titles = [titled(name, output_unit(plan, name)) for name in header]
    if "period" in header:
        at = header.index("period")
        dates: dict[object, str] = {t: years(plan, t) for t in account.span}
        titles.append(_years_title(account))
        rows = ([*row, dates.get(row[at])] for row in rows)
    wide = {"stand_id": min(longest + 3, 60), "prescription": 45}
    widths = [max(_WIDTH, len(name) + 4, wide.get(name, 0)) for name in titles]
    _add_sheet(book, title, titles, rows, widths)


def _add_sheet(
    book: Workbook,
    title: str,
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    widths: Sequence[int],
) -> None:
    sheet = book.create_sheet(title)
    for k, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(k)].width = width
    sheet.freeze_panes = "A2"
    sheet.print_title_rows = "1:1"
    titles = [_cell(sheet, name) for name in header]
    for cell in titles:
        cell.font = Font(bold=True)
    sheet.append(titles)
    last = 1
    for row in rows:
        sheet.append([_cell(sheet, value) for value in row])
        last += 1
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(header))}{last}"


def _legible(text: str) -> str:
    return ILLEGAL_CHARACTERS_RE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def _cell(sheet: Any, value: object) -> Any:
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, _legible(value))
        cell.data_type, cell.number_format = "s", "@"  # never a formula, even after an edit
        return cell
    if isinstance(value, float):
        cell = WriteOnlyCell(sheet, None if math.isnan(value) else value)
        cell.number_format = "#,##0.00"
        return cell
    return value
