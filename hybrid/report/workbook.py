"""cut_list.xlsx: the cuts by stand, block and period, and the rules."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from hybrid.io.activity import LIMIT_COLUMNS, action_table, limit_rows
from hybrid.report.account import Account
from hybrid.report.margins import margins
from hybrid.report.wording import years


def write_workbook(account: Account, path: Path) -> None:
    """Write the workbook. That of an illegal schedule opens on the rules that it breaks."""
    forest, plan, verdict = account.problem.forest, account.problem.plan, account.verdict
    area = f"area_{forest.area_unit}"
    book = Workbook(write_only=True)
    if not verdict.feasible:
        rows = ([v.rule, v.message] for v in verdict.violations)
        _add_sheet(book, "Not legal", ["rule", "breach"], rows, [14, 120])
    _add_sheet(
        book,
        "Cut list",
        ["period", "block", "stand_id", area, "age_at_cut", "volume", "value", "opening_area"],
        _cut_list(account),
    )
    if account.prescribed:
        _add_prescriptions(book, account)
    _add_sheet(
        book,
        "Blocks",
        ["period", "block", "stands", area, "volume", "value"],
        ([b.period, b.name, len(b.stands), b.area, b.volume, b.value] for b in account.blocks),
    )
    dated = plan.start_year is not None
    _add_sheet(
        book,
        "Periods",
        ["period", "stands", area, "volume", "value", "largest_opening", *["years"] * dated],
        (
            [
                p.period,
                p.stands,
                p.area,
                p.volume,
                p.value,
                float(p.largest_opening),
                *[years(plan, p.period)] * dated,
            ]
            for p in verdict.periods
        ),
    )
    _add_sheet(
        book,
        "Rules",
        ["rule", "holds", "demand", "this schedule", "margin"],
        ([m.rule, "yes" if m.holds else "no", m.demand, m.found, m.room] for m in margins(account)),
        [22, 9, 55, 55, 30],
    )
    if account.problem.limits:
        _add_sheet(book, "Limits", LIMIT_COLUMNS, limit_rows(account.outcome))
    book.save(path)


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
    forest = account.problem.forest
    outcome = account.outcome
    actions = action_table(account.outcome)
    columns = (own if isinstance(own, list) else own.tolist() for own in actions.values())
    _add_sheet(book, "Actions", [*actions], zip(*columns, strict=True))
    amounts = (own.tolist() for own in (forest.area, account.volume, account.value))
    _add_sheet(
        book,
        "Prescriptions",
        ["stand_id", "prescription", f"area_{forest.area_unit}", "volume", "value"],
        zip(forest.ids, outcome.names(account.schedule), *amounts, strict=True),
        [17, 45, 17, 17, 17],
    )
    outputs = account.verdict.outputs
    _add_sheet(
        book, "Outputs", ["period", *outputs], zip(account.span, *outputs.values(), strict=True)
    )


def _add_sheet(
    book: Workbook,
    title: str,
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    widths: Sequence[int] = (),
) -> None:
    sheet = book.create_sheet(title)
    for k, width in enumerate(widths or [17] * len(header), 1):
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


def _cell(sheet: Any, value: object) -> Any:
    if isinstance(value, str):
        cell = WriteOnlyCell(
            sheet, ILLEGAL_CHARACTERS_RE.sub(lambda found: f"_x{ord(found[0]):04X}_", value)
        )
        cell.data_type, cell.number_format = "s", "@"  # never a formula, even after an edit
        return cell
    if isinstance(value, float):
        cell = WriteOnlyCell(sheet, None if math.isnan(value) else value)
        cell.number_format = "#,##0.00"
        return cell
    return value
