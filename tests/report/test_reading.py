"""The report on a telephone, from the keyboard, and on paper."""

import itertools
from dataclasses import replace

import numpy as np
import shapely

from hybrid import Forest, Limit, Plan, Problem, Rules
from hybrid.model.base.figures import amount
from hybrid.model.forest import Shapes
from hybrid.report import palette
from tests.report.helpers import UTM, row
from tests.report.test_browser import on_screen, pixels, point_at
from tests.report.test_prescriptions import plantation

BROKEN_LINES = """() => [...document.querySelectorAll("#cuts tbody :is(th, td)")].filter(cell => {
    const range = document.createRange();
    range.selectNodeContents(cell.querySelector("button") ?? cell.lastChild);
    return range.getClientRects().length > 1 && !cell.textContent.includes(":");
}).map(cell => cell.textContent)"""

# For each sheet: its caption, and for each label its text, its box and what it points at.
SHEETS = """() => [...document.querySelectorAll("details figure")].map(figure => {
    const fills = [...figure.querySelectorAll("path[fill='#4a7fb5']")];
    const labels = [...figure.querySelectorAll("text.name")].map(text => {
        const box = text.getBBox(), dot = text.previousSibling.previousSibling;
        const at = dot.tagName === "circle" ? {x: dot.cx.baseVal.value, y: dot.cy.baseVal.value}
            : {x: box.x + box.width / 2, y: box.y + box.height / 2};
        const under = fills.findIndex(path => path.isPointInFill(at));
        return [text.textContent, [box.x, box.y + 1, box.x + box.width, box.y + box.height - 1],
            under, fills[under]?.getBBox().width / fills[under]?.getBBox().height];
    });
    const zones = [...figure.querySelectorAll("text.zone")].map(text => text.textContent);
    return {caption: figure.firstChild.textContent, labels, zones};
})"""


def focus(page):
    return page.evaluate("document.activeElement.id || document.activeElement.textContent")


def test_a_telephone_shows_the_whole_card_and_whole_numbers(show):
    problem, schedule = plantation(name="a_prescription_with_a_very_long_name_" * 2)
    labels = {"price": 123_456.7, "money_unit": "EUR", "start_year": 2030}
    page = show(replace(problem, plan=replace(problem.plan, **labels)), schedule)
    page.set_viewport_size({"width": 390, "height": 800})
    page.reload()
    for stand in range(4):
        page.mouse.click(*on_screen(page, stand))
        card, frame = (page.locator(name).bounding_box() for name in (".stand-tip", "#map"))
        assert frame["x"] <= card["x"] and card["x"] + card["width"] <= frame["x"] + frame["width"]
        assert card["y"] >= 0 and card["y"] + card["height"] <= 800
        assert page.locator(".stand-tip").evaluate("card => card.scrollWidth <= card.clientWidth")
        page.keyboard.press("Escape")
    page.evaluate("document.querySelectorAll('details').forEach(own => own.open = true)")
    assert page.evaluate(BROKEN_LINES) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_a_block_shows_its_own_period_and_the_card_and_the_focus_stay(show):
    page = show(*plantation())
    page.click("summary >> text=Period 4")
    page.press("button:text-is('P4-1')", "Enter")  # the second clear-cut of stand a
    assert (page.input_value("#period"), focus(page)) == ("4", "map")
    page.fill("#period", "2")
    assert page.inner_text(".stand-tip strong") == "Stand a"
    assert page.locator(".timeline i").nth(1).get_attribute("class") == "now"
    page.press("#back", "Enter")
    assert focus(page) == "P4-1"
    for name, period in (("p3-1", "3"), ("T1-1", "1")):
        page.fill("#find", name)
        page.press("#find", "Enter")
        assert (page.input_value("#period"), focus(page)) == (period, "find")
        assert page.inner_text(".stand-tip strong") == "Stand b"


def test_each_figure_is_rounded_once(show):
    page = show(row(area=(10.0049, 10, 10, 10), forest={"age": [50.1249] * 4}), [1, 0, 0, 0])
    card = point_at(page, 0)
    assert "Area 10 ha Age 50.12 now, 55.12 when cut" in card and "opening 10 ha" in card
    numbers = [0.125, 1.005, 2.675, 0.0149, 0.00123, 999.996, 1234.5, 1235.5, -7.375, 0]
    assert page.evaluate("all => all.map(amount)", numbers) == [*map(amount, numbers)]


def estate_of_many_blocks(side=26):
    """Every fourth stand is cut in period 1, and one in period 2. Each has its own proportions."""
    column, line = (own.ravel() for own in np.indices((side, side)))
    depth = 60 + 40 * np.arange(side**2) / side**2
    west, south = 500_000 + 100 * column, 5_000_000 + 100 * line
    shapes = Shapes(shapely.box(west, south, west + 100, south + depth), UTM, {})
    forest = Forest(depth / 100, shapes=shapes, columns={"zone": [f"Z{k // 3}" for k in column]})
    limits = {"bare": Limit("bare_area", by="zone", max=50)}
    periods = ((column % 2 == 0) & (line % 2 == 0)).astype(int)
    periods[1] = 2
    return Problem(forest, Plan(2), Rules(9), np.ones((side**2, 2)), limits=limits), periods, depth


def test_on_paper_each_row_has_its_block_labelled_on_the_map_that_it_names(show):
    problem, periods, depth = estate_of_many_blocks()
    page = show(problem, periods)
    page.emulate_media(media="print")
    page.wait_for_selector("#paper-map svg")
    sheets = {own["caption"].split()[1].rstrip(":"): own for own in page.evaluate(SHEETS)}
    rows = [line.split("\t") for line in page.locator("details tbody tr").all_inner_texts()]
    assert len(rows) == (periods > 0).sum() and len(sheets) > 2
    for name, *where, zone, stand, _, _, _ in rows:
        stand, own = int(stand) - 1, sheets[where[0] if where else "2"]
        [(under, shape)] = [label[2:] for label in own["labels"] if label[0] == name]
        assert under >= 0 and abs(100 / shape - depth[stand]) < 2
        assert zone == problem.forest.columns["zone"][stand]
    for own in sheets.values():
        boxes = [shapely.box(*label[1]) for label in own["labels"]]
        assert not any(a.intersects(b) for a, b in itertools.combinations(boxes, 2))
        assert len({label[2] for label in own["labels"]}) == len(boxes) and own["zones"]
    # Nine zones: all are on their own map, and the three without a chart are listed.
    assert page.locator("#paper-zones text.zone").count() == 9
    assert page.locator("#rest-0 li:visible").count() == 3
    image = pixels(page.locator("#paper-map"))
    assert (image == list(bytes.fromhex(palette.period_colours(2)[0][1:]))).all(axis=2).any()

    page.emulate_media(media="screen")
    page.wait_for_selector("#paper-map svg", state="detached")
    assert page.locator("details[open], .added").count() == 0
    page.press("#more-0", "Enter")  # which hides the button
    assert focus(page).startswith("zone Z")


def test_one_period_can_be_printed_alone(show):
    page = show(*plantation())
    page.evaluate(
        """() => {
            window.print = () => {};
            addEventListener("beforeprint", () => (window.printed ??= []).push(
                [...document.querySelectorAll("[open] text.name")].map(own => own.textContent)
            ));
        }"""
    )
    page.click("summary >> text=Period 1")
    page.click("details[open] .print")
    assert page.pdf().startswith(b"%PDF") and page.pdf()
    alone, whole = map(sorted, page.evaluate("window.printed"))
    assert (alone, whole) == (["P1-1", "T1-1"], ["P1-1", "P3-1", "P4-1", "T1-1", "T2-1"])
    assert page.locator("details[open]").count() == 1
