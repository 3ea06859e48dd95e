"""The section of the report on a revision."""

from hybrid.model.changes import Change
from hybrid.model.result import Revision
from tests.report.helpers import MARKUP, result_of, row


def test_a_changed_stand_leads_to_the_map_and_its_text_stays_text(show):
    problem, schedule = row(), [1, 0, 2, 0]
    revision = Revision(
        changes=(Change(problem.forest.ids[2], 10, (1, 2), MARKUP[0], "clearcut@2"),),
        changed_area=20,
        change_cost=3,
        kept_periods=0,
        earlier_objective=200,
        cost=-50,
        fresh_gain=4,
        requests=(MARKUP[0],),
    )
    page = show(problem, schedule, result=result_of(problem, schedule, revision=revision))
    text = page.inner_text("#revision")
    assert text.count(MARKUP[0]) == 2
    assert "That gains 50 (25.00%)" in text and "about 4 (2.00%)" in text
    page.click("#changes button")
    assert problem.forest.ids[2] in page.inner_text(".stand-tip")
