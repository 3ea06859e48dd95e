"""comparison.html as a reader uses it, in headless Chromium."""

import pytest

from hybrid import Lock, Schedule, compare
from tests.prescriptions.estates import estate
from tests.report.helpers import MARKUP, row
from tests.report.test_browser import legend_labels_of_stands, point_at, series


@pytest.fixture
def contrast(visit, tmp_path):
    def contrast(first, second):
        compare(first, second, out=tmp_path)
        return visit(tmp_path / "comparison.html")

    return contrast


def rows(page, table):
    return [" ".join(text.split()) for text in page.locator(f"{table} tbody tr").all_inner_texts()]


@pytest.mark.parametrize("polygons", [True, False])
def test_the_map_the_charts_and_the_tables_show_what_moved(contrast, polygons):
    problem = row(polygons=polygons, max_opening=40)
    page = contrast((problem, [2, 1, 0, 3]), (problem, [1, 3, 3, 0]))
    assert legend_labels_of_stands(page) == ["Earlier", "Later", "Added", "Dropped"]
    assert point_at(page, 1).replace("\N{EN DASH}", "-") == (
        "Stand b 10 ha. Later. Plan A Plan B Period 1 clearcut - Period 3 - clearcut"
    )
    page.fill("#period", "1")
    only, neither = ["Only in plan B", "Only in plan A"], ["Untreated in both"] * 2
    assert legend_labels_of_stands(page) == only + neither
    assert page.inner_text("#period-label") == "Period 1: 2 stands are treated otherwise."
    assert series(page, "output-0") == {"Plan A": [100, 100, 100, 0], "Plan B": [100, 0, 200, 0]}
    assert rows(page, "#output-0")[2:] == [
        "3 100.0 200.0 +100.0",
        "4 0.0 0.0 0",
        "All 300.0 300.0 0",
    ]
    assert rows(page, "#moves")[-1] == "d 10.00 dropped clearcut in 3 nothing"
    assert page.inner_text("#changed-area") == "60 ha"
    page.click("#moves button:text-is('d')")
    assert page.inner_text(".stand-tip").startswith("Stand d")


def test_thinnings_and_stands_that_stay(contrast):
    problem = estate([5] * 4, [["..", "t.", "C.", "tC"]] * 4, [])
    names = ["t.", "tC", "..", "t."], ["C.", "tC", "..", "tC"]
    page = contrast(*((problem, Schedule.following(problem, own)) for own in names))
    labels = ["Other treatment", "Treated alike", "Untreated in both", "Added"]
    assert legend_labels_of_stands(page) == labels


def test_no_change_is_said_in_words(contrast):
    page = contrast(*[(row(), [1, 0, 3, 0])] * 2)
    assert page.inner_text("#verdict") == "No stand is treated otherwise. Plan B is worth the same."
    assert not page.locator("#moves").count()


def test_users_text_stays_text_on_screen_and_on_paper(contrast):
    first = row(forest={"ids": MARKUP}, plan={"title": MARKUP[0]})
    second = row(forest={"ids": MARKUP}, plan={"title": MARKUP[1]})
    page = contrast(
        (first, [1, 0, 3, 0]), (second.with_locks([Lock("forbid", MARKUP[0])]), [0, 1, 0, 3])
    )
    for stand, name in enumerate(MARKUP):
        assert point_at(page, stand).startswith(f"Stand {name}")
    assert page.locator("#moves button").all_inner_texts() == MARKUP
    assert rows(page, "#locks") == [f"{MARKUP[0]} no clear-cut"]
    page.emulate_media(media="print")
    page.wait_for_selector("#paper-map svg")
    assert sorted(page.locator("#paper-map .name").all_text_contents()) == sorted(MARKUP)
    assert page.evaluate("window.ran") is None
