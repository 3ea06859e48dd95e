"""What `solve` and `check` print of a figure that is not met, and of the plan's title and units."""

import pytest

from hybrid import Limit, check
from hybrid.cli.commands.check import _show
from hybrid.cli.summary import show_result
from tests.report.helpers import result_of, row

PLAN = [1, 0, 2, 3]
LABELS = {"title": "North\x1b[2J", "money_unit": "EUR", "volume_unit": "m3"}


@pytest.mark.parametrize(
    "tell",
    [
        lambda problem: show_result(result_of(problem, PLAN), problem),
        lambda problem: _show(check(problem, PLAN), problem),
    ],
    ids=["solve", "check"],
)
def test_both_commands_say_what_is_not_met(capsys, tell):
    limits = {"land": Limit("area", min=50, or_nearest=True)}
    tell(row(plan=LABELS, flow=(1, 1), flow_penalty=0, problem={"limits": limits}))
    said = capsys.readouterr().out
    assert "legal, but an elastic rule is missed and a limit was lowered" in said
    assert "The flow band is missed by 100 m3" in said and "from 50.0 to 40.0" in said
    assert "North\\x1b[2J" in said and "volume (m3)" in said and "value 600.0 EUR" in said
    tell(row())
    assert "but" not in capsys.readouterr().out
