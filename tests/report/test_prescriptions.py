"""Thinnings and later cuts in the page, the GeoPackage, the workbook and the plot."""

from dataclasses import replace

import numpy as np
import openpyxl
from pyogrio.raw import read

from hybrid import Prescriptions, Schedule, plot_map
from hybrid.report.bundle import write_reports
from tests.report.helpers import MARKUP, row
from tests.report.test_browser import legend_labels_of_stands, point_at, series


def plantation(word="thin", output="standing_carbon", name="twice"):
    """Stand a is cut in 1 and 4, b thinned in 1 and cut in 3, c thinned in 2, and d left."""
    clearcut = np.array([[1, 0, 0, 1], [0, 0, 1, 0], [0] * 4, [0] * 4])
    thinned = np.array([[0] * 4, [1, 0, 0, 0], [0, 1, 0, 0], [0] * 4])
    outputs = {
        "volume": clearcut * [100, 0, 80, 60] + 20 * thinned,
        output: np.tile([1, 2, 3, 4], (4, 1)),
    }
    names = [name, "later", "light", "rest"]
    given = Prescriptions(
        range(4), clearcut, outputs, names=names, actions=np.where(thinned, word, "")
    )
    problem = replace(row(), volume=None, prescriptions=given)
    return problem, Schedule.following(problem, names)


def test_the_map_shows_thinnings_and_later_cuts(show):
    page = show(*plantation())
    assert legend_labels_of_stands(page) == [
        "Period 1",
        "Period 3",
        "Only thinned",
        "Cannot be cut",
    ]
    for view, labels in (
        ("last", ["Period 4", "Period 3"]),
        ("count", ["Clear-cut twice", "Clear-cut once"]),
        ("thinning", ["Not thinned", "Period 1"]),
    ):
        page.select_option("#view", view)
        assert legend_labels_of_stands(page)[:2] == labels
    for period, labels in (
        (1, ["Being clear-cut", "Being thinned", "Standing"]),
        (2, ["Greening up", "Standing", "Being thinned"]),
        (4, ["Being clear-cut", "Greening up", "Standing"]),
    ):
        page.fill("#period", str(period))
        assert legend_labels_of_stands(page)[:3] == labels


def test_pointing_shows_the_timeline_and_each_output_has_a_chart(show):
    page = show(*plantation())
    assert point_at(page, 0).startswith(
        "Stand a Area 10 ha Age 50 now Prescription twice Period 1 clearcut at 55, volume 100, "
        "block P1-1 Period 4 clearcut at 30, volume 60, block P4-1 Value 320"
    )
    assert page.locator(".stand-tip .timeline i").count() == 4
    assert series(page, "flow") == {
        "Volume cut": [120, 20, 80, 60],
        "Of which thinned": [20, 20, 0, 0],
    }
    assert [*series(page, "output-0").values()] == [[4, 8, 12, 16]]


def test_the_users_words_stay_text(show, tmp_path):
    page = show(*plantation(MARKUP[0], MARKUP[2], MARKUP[1]), xlsx=True)
    assert MARKUP[1] in point_at(page, 0) and MARKUP[0] in point_at(page, 1)
    assert page.evaluate("window.ran") is None
    title = openpyxl.load_workbook(tmp_path / "cut_list.xlsx")["Outputs"]["C1"]
    assert (title.value, title.data_type) == (MARKUP[2], "s")


def test_the_layers_and_the_workbook_follow(tmp_path):
    write_reports(*plantation(output="Block"), tmp_path, xlsx=True)

    def layer(name):
        about, _, _, columns = read(tmp_path / "schedule.gpkg", layer=name)
        return {
            title: cells.tolist() for title, cells in zip(about["fields"], columns, strict=True)
        }

    stands, actions = layer("stands"), layer("actions")
    assert (stands["clearcuts"], stands["thinnings"]) == ([2, 1, 0, 0], [0, 1, 1, 0])
    assert (stands["prescription"][0], stands["volume"]) == ("twice", [160, 100, 20, 0])
    assert (actions["period"], actions["block"]) == (
        [1, 4, 1, 3, 2],
        ["P1-1", "P4-1", None, "P3-1", None],
    )
    book = openpyxl.load_workbook(tmp_path / "cut_list.xlsx")
    cuts = [
        (period, stand, age, volume)
        for period, _, stand, _, age, volume, *_ in book["Cut list"].values
    ]
    assert cuts[1:] == [(1, "a", 55, 100), (3, "b", 75, 80), (4, "a", 30, 60)]
    assert [line[2] for line in book["Actions"].values][1:4] == ["clearcut", "clearcut", "thin"]


def test_the_plot_marks_stands_that_are_only_thinned():
    legend = plot_map(*plantation()).get_legend()
    assert "Only thinned" in [text.get_text() for text in legend.get_texts()]
