"""hybrid compare"""

from argparse import Namespace
from dataclasses import asdict

from hybrid.cli import status
from hybrid.cli.display import showing
from hybrid.cli.process import Process
from hybrid.cli.summary import money, show_written, warn
from hybrid.cli.terminal import at_most, err, out, percent
from hybrid.comparison.api import read_pair, write_page
from hybrid.comparison.comparison import Comparison, Pair
from hybrid.comparison.tables import (
    KINDS,
    moves_in_words,
    outputs_of,
    soonest_first,
    value_in_words,
)
from hybrid.model.base.errors import listing
from hybrid.model.base.figures import amount, titled
from hybrid.report.wording import years

_MOST_ROWS = 20  # of stands, and of locks
_OUTPUTS_ABREAST = 2


def run(args: Namespace, process: Process) -> int:
    with showing(err, process, "comparing"):
        pair = read_pair(args.first, args.second)
        comparison = pair.comparison
        page, notes = (None, ()) if args.out is None else write_page(pair, args.out)
    warn([*comparison.warnings, *notes])
    if args.json:
        out.json(asdict(comparison))
        return status.DONE
    _show_values(pair)
    _show_requests(comparison)
    _show_outputs(pair)
    _show_moves(comparison)
    if page is not None:
        show_written(page.parent, [page])
    return status.DONE


def _show_values(pair: Pair) -> None:
    rows = []
    for label, side, gap in zip("AB", pair.sides, pair.comparison.gaps_percent, strict=True):
        value = side.verdict.objective
        figures = money(value, side.problem.plan), at_most(side.bound, value), percent(gap)
        rows.append([label, side.name, *figures])
    out.table(["plan", "results", "value", "bound", "gap"], rows)
    out.say()
    if words := value_in_words(pair):
        out.say(f"B is worth {words}.")


def _show_requests(comparison: Comparison) -> None:
    for own in comparison.settings:
        out.say(f"{own.key}: {own.first or 'not set'} in A, {own.second or 'not set'} in B")
    for lock in comparison.locks[:_MOST_ROWS]:
        for label, words in (("A", lock.first), ("B", lock.second)):
            if words:
                out.say(f"Only {label} locks stand {listing(lock.stands)}: {'; '.join(words)}")
    if rest := comparison.locks[_MOST_ROWS:]:
        out.say(f"The locks of {sum(len(lock.stands) for lock in rest):,} more stand(s) differ.")
    out.say()


def _show_outputs(pair: Pair) -> None:
    plan, outputs = pair.plan, outputs_of(pair)
    labels = [
        f"{t} ({years(plan, t)})" if plan.start_year else t for t in range(1, plan.periods + 1)
    ]
    for k in range(0, len(outputs), _OUTPUTS_ABREAST):
        some = outputs[k : k + _OUTPUTS_ABREAST]
        header = [title for own in some for title in (f"{own.title}: A", "B", "B - A")]
        rows = [
            [label, *(cell for own in some for cell in (*own.rows, ("",) * 3)[t])]
            for t, label in enumerate([*labels, *["all"] * any(not own.is_stock for own in some)])
        ]
        out.table(["period", *header], rows)
        out.say()


def _show_moves(comparison: Comparison) -> None:
    moves, unit = soonest_first(comparison), comparison.area_unit
    if moves:
        rows = [
            [own.stand, f"{own.area:,.2f}", KINDS[own.kind], own.before or "-", own.after or "-"]
            for own in moves[:_MOST_ROWS]
        ]
        out.table(["stand", titled("area", unit), "change", "A", "B"], rows)
        if rest := moves[_MOST_ROWS:]:
            out.say(f"and {len(rest):,} more, which --out and --json show.")
        out.say()
    out.say(f"{moves_in_words(comparison)}.")
    if moves:
        area = amount(comparison.changed_area)
        out.say(f"Changed area {area} {unit}: a stand counts in each period that differs.")
