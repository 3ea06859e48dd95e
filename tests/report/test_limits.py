"""Limits in the report: margins, costs, charts, and the map by zone and by age."""

import math

from hybrid import Limit, plot_flow
from hybrid.model.result import RuleCost
from hybrid.report.account import account_of
from hybrid.report.margins import margins
from tests.report.helpers import MARKUP, result_of, row
from tests.report.test_browser import legend_labels_of_stands, point_at

CHARTS = """id => [...document.querySelectorAll(`#${id} figure`)].map(figure => [
    figure.querySelector("h4")?.textContent,
    ...Chart.getChart(figure.querySelector("canvas")).data.datasets.map(set => set.data),
])"""


def zoned(zones="AABB", rules=None, **limits):
    return row(forest={"columns": {"zone": [*zones]}}, problem={"limits": limits}, **rules or {})


def test_a_margin_names_the_tightest_zone_and_period():
    limits = {
        "bare": Limit("bare_area", by="zone", max_share=0.75),
        "old": Limit("area", ages=(40, math.inf), min=25, periods=(1, 2), penalty=2),
        "wood": Limit("volume", flow=(1, math.inf), about="first", max=500, total=True),
    }
    rows = margins(account_of(zoned(**limits), [1, 0, 2, 3]))
    assert [(m.rule, m.demand, m.found, m.room, m.holds) for m in rows[1:4]] == [
        (
            "limits.bare",
            "bare area: at most 75% of the area, in each zone (2 zones)",
            "20 ha in zone B, period 3, against at most 15",
            "5 ha over",
            False,
        ),
        (
            "limits.old",
            "area aged 40 or more: at least 25 ha, in periods 1 to 2, or 2 is charged for each "
            "unit missed",
            "20 ha in period 2, against at least 25",
            "5 missed in all, charged 10",
            False,
        ),
        (
            "limits.wood",
            "volume: at most 500 in all and at least 100% of the first period",
            "0 in period 4, against at least 100",
            "100 short",
            False,
        ),
    ]


def test_charts_put_the_tightest_zone_first_and_the_map_shows_zones_and_ages(show):
    limits = {
        "bare": Limit("bare_area", by="zone", max=20),
        "wood": Limit("volume", min=250, total=True, periods=(2, 4)),
    }
    page = show(zoned([MARKUP[0], "", "B", "B"], **limits), [1, 0, 2, 3])
    (first, bare, band), (second, *_) = page.evaluate(CHARTS, "limit-0")
    assert (first, second, bare) == ("zone B", f"zone {MARKUP[0]}", [0, 10, 20, 10])
    assert [high for _, high in band] == [20] * 4
    assert page.evaluate(CHARTS, "limit-1")[0][1] == [None, 100, 200, 200]
    page.select_option("#view", label="Zones: zone")
    assert legend_labels_of_stands(page) == [MARKUP[0], "No zone", "B", "B"]
    page.select_option("#view", label="Age class")
    assert set(legend_labels_of_stands(page)) == {"50 to under 60"}
    page.fill("#period", "3")
    assert legend_labels_of_stands(page) == [
        "20 to under 30",
        "80 years or more",
        "10 to under 20",
        "0 to under 10",
    ]
    assert "zone B Age after period 3 15" in point_at(page, 2)
    assert page.evaluate("window.ran") is None


def test_costs_have_the_words_of_the_margins_and_go_by_zone(show):
    problem = zoned("ABCD", {"flow": (0, math.inf)}, bare=Limit("bare_area", by="zone", max=20))
    costs = [RuleCost("flow", True, "wider", 3.0)]
    costs += [
        RuleCost("limits.bare", bool(p), "higher", p / 5, zone, p)
        for zone, p in zip("ABCD", (5, 0, 10, 0), strict=True)
    ]
    page = show(problem, [1, 0, 2, 3], result=result_of(problem, [1, 0, 2, 3], rule_costs=costs))
    assert [
        " ".join(line.split()) for line in page.locator("#costs tbody tr").all_inner_texts()
    ] == [
        "Even flow yes wider 3",
        "limits.bare C yes higher 2 10",
        "limits.bare A yes higher 1 5",
        "limits.bare 2 other zones no higher 0 0",
    ]
    assert {*page.locator("#costs tbody th").all_inner_texts()} < {
        *page.locator("#rules tbody th").all_inner_texts()
    }
    assert math.isfinite(plot_flow(problem, [1, 0, 2, 3]).get_ylim()[1])
