"""The report as a reader uses it, in headless Chromium."""

import io
from dataclasses import replace

import numpy as np
import pytest
import shapely
from PIL import Image

from hybrid.model.result import RuleCost, TracePoint
from hybrid.report import palette
from tests.report.helpers import MARKUP, result_of, row

ON_SCREEN = """([stand, across]) => {
    document.getElementById("map").scrollIntoView({block: "nearest"});
    const [left, top, right, bottom] = shapes.boxOf([stand]);
    const at = standMap.latLngToContainerPoint([-(top + bottom) / 2, left + (right-left) * across]);
    const frame = document.getElementById("map").getBoundingClientRect();
    return [frame.left + 1 + at.x, frame.top + 1 + at.y];
}"""


def on_screen(page, stand, across=0.5):
    return page.evaluate(ON_SCREEN, [stand, across])


def pixels(page, **options):
    return np.array(Image.open(io.BytesIO(page.screenshot(**options))).convert("RGB"))


def legend_labels_of_stands(page):
    """What the legend says of the colour that is on screen in the middle of each stand."""
    page.mouse.move(0, 0)
    places = [on_screen(page, stand) for stand in range(4)]
    image = pixels(page)
    legend = dict(
        page.eval_on_selector_all(
            "#legend li", "all => all.map(li => [li.firstChild.style.background, li.textContent])"
        )
    )
    return [legend["rgb({}, {}, {})".format(*image[int(y), int(x)])] for x, y in places]


def point_at(page, stand):
    page.mouse.move(*on_screen(page, stand))
    return " ".join(page.inner_text(".stand-tip").split())


def series(page, chart):
    script = "id => Chart.getChart(id).data.datasets.map(set => [set.label, set.data])"
    return dict(page.evaluate(script, f"chart-{chart}"))


@pytest.mark.parametrize("polygons", [True, False])
def test_the_slider_and_the_pointer_follow_the_schedule(show, polygons):
    page = show(row(polygons=polygons), [1, 2, 3, 0])
    assert legend_labels_of_stands(page) == ["Period 1", "Period 2", "Period 3", "Not cut"]
    assert point_at(page, 1) == (
        "Stand b Area 10 ha Age 50 now, 65 when cut Harvest period 2, block P2-1 "
        "Volume 100 Value 200 Largest opening 20 ha in period 2"
    )
    page.fill("#period", "1")
    assert point_at(page, 0).endswith("Opening 10 ha in period 1")
    page.press("#period", "ArrowRight")
    page.press("#period", "ArrowRight")
    assert legend_labels_of_stands(page) == ["Greened up", "Greening up", "Being cut", "Standing"]
    assert page.inner_text("#period-label").startswith("Period 3, years 20\N{EN DASH}30: 1 stand")
    assert "Opening" not in point_at(page, 0)
    assert page.locator(".leaflet-control-scale").count() == polygons


def test_an_earlier_cut_shows_as_greening_up(show):
    page = show(row(forest={"last_cut": [0, np.nan, np.nan, np.nan]}), [0, 1, 0, 0])
    page.fill("#period", "1")
    assert legend_labels_of_stands(page)[:2] == ["Greening up", "Being cut"]
    assert point_at(page, 1).endswith("Opening 20 ha in period 1")


def test_panning_and_zooming_keep_the_pointer_and_the_scale_bar_true(show):
    page = show(row(), [1, 2, 3, 4])
    before = on_screen(page, 2)[0] - on_screen(page, 1)[0]
    bar_before = page.locator(".leaflet-control-scale-line").evaluate("bar => bar.outerHTML")
    page.click(".leaflet-control-zoom-in")
    page.wait_for_function(
        "before => document.querySelector('.leaflet-control-scale-line').outerHTML != before",
        arg=bar_before,
    )
    page.wait_for_selector(".leaflet-zoom-anim", state="detached")
    x, y = on_screen(page, 1)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - 60, y + 40, steps=3)
    page.wait_for_timeout(100)  # a hand that has stopped leaves the map no momentum
    page.mouse.up()
    assert on_screen(page, 1)[0] == pytest.approx(x - 60, abs=3)
    after = on_screen(page, 2)[0] - on_screen(page, 1)[0]
    assert after == pytest.approx(2 * before, rel=0.02)
    assert point_at(page, 2).startswith("Stand c")
    bar = page.locator(".leaflet-control-scale-line")
    metres = float(bar.inner_text().removesuffix(" m"))
    assert metres / bar.bounding_box()["width"] * after == pytest.approx(500, rel=0.03)


def test_an_offending_opening_is_outlined_only_while_it_offends(show):
    page = show(row(), [1, 2, 2, 0])

    def red_pixels():
        on_screen(page, 0)
        image = pixels(page, clip=page.locator("#map").bounding_box())
        return (image == list(bytes.fromhex(palette.BROKEN[1:]))).all(axis=2).sum()

    assert red_pixels() > 500
    assert "form an opening of 30.00 ha" in point_at(page, 0)
    page.fill("#period", "3")
    assert red_pixels() == 0
    page.click("#breaches button")
    assert page.input_value("#period") == "2"
    shown = red_pixels()
    page.keyboard.press("Escape")  # the same view, with nothing picked out
    assert shown >= red_pixels() > 200
    assert series(page, "sizes")["Over the limit"][-1] == {"x": 29, "y": 1}


def test_holes_and_stands_without_a_shape_are_drawn_as_they_are(show):
    shapes = row().forest.shapes
    whole, _, *rest = shapes.geometry
    island = whole.centroid.buffer(60)
    geometry = np.array([island, whole - island, shapely.Polygon(), shapely.MultiPolygon(rest)])
    page = show(row(forest={"shapes": replace(shapes, geometry=geometry)}), [1, 3, 1, 0])
    assert point_at(page, 0).startswith("Stand a")
    page.mouse.move(*on_screen(page, 1, across=0.1))
    assert page.inner_text(".stand-tip strong") == "Stand b"
    page.fill("#find", "d")
    page.press("#find", "Enter")
    assert page.inner_text(".stand-tip strong") == "Stand d"


def test_markup_stays_text_everywhere(show):
    tag, closing = MARKUP[:2]
    source = {"scenario_file": f"/plans/{tag}.toml", "stands": closing}
    problem = row(forest={"ids": MARKUP}, problem={"source": source, "notes": [closing]})
    result = result_of(
        problem,
        [0] * 4,
        trace=(TracePoint(1, 0, None, closing),),
        conflicts=(tag,),
        options={tag: closing},
        rule_costs=(RuleCost(tag, True, closing, 1),),
    )
    page = show(problem, [1, 1, 1, 1], result=result, command=closing)
    for stand, name in enumerate(MARKUP):
        assert point_at(page, stand).startswith(f"Stand {name} ")
    assert page.inner_text("h1") == f"Harvest schedule: {tag}"
    assert page.text_content(".blocks td") == ", ".join(MARKUP)
    for place in ("#warnings", "#command", "#scenario", "#costs", "#breaches", "#settings table"):
        assert closing in page.inner_text(place)
    assert page.locator("img").count() == 0
    assert page.evaluate("window.ran") is None


def test_the_charts_hold_the_schedules_figures(show):
    problem = row(flow=(0.5, 2), min_volume=50, plan={"periods": 3})
    trace = (TracePoint(1, 600, None, "anneal"), TracePoint(2, 600, 900, "lp"))
    trace += (TracePoint(2.5, 800, 900, "dive"),)
    page = show(problem, [1, 2, 3, 1], result=result_of(problem, [1, 2, 3, 1], trace=trace))
    assert series(page, "flow") == {
        "Volume cut": [200, 100, 100],
        "Flow band": [None, [100, 400], [50, 200]],
        "Minimum": [50, 50, 50],
    }
    # The openings are {a}, {d} for two periods, {a, b} and {b, c}.
    sizes = series(page, "sizes")["Within the limit"]
    assert [(bar["x"], bar["y"]) for bar in sizes if bar["y"]] == [(9, 2), (19, 2)]
    # In classes of five years, all are 50 now, and they end at 25, 15, 5 and 25.
    assert series(page, "ages") == {
        "Now": [0] * 10 + [40],
        "At the end of the plan": [0, 10, 0, 10, 0, 20] + [0] * 5,
    }
    lines = series(page, "trace")
    assert lines["Best value"][-1] == {"x": 3, "y": 800}
    assert lines["lp"] == [{"x": 2, "y": 900}]
    assert lines["dive"] == [{"x": 2.5, "y": 800}]


def test_an_empty_plan_without_ages_or_polygons_still_shows(show):
    page = show(
        row(polygons=False, forest={"age": None}, plan={"periods": 1}, flow=(1, 1)), [0] * 4
    )
    assert legend_labels_of_stands(page) == ["Not cut"] * 4
    assert page.locator("figure").count() == 2
