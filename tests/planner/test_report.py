"""The reports, in a real browser."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from support import ROOT, SITES

from dubins_mtsp.core import read_plan
from dubins_mtsp.planner import read_instance, solve, write_report

HOSTILE = ("<script>window.hit=1</script>", '"><img src=x onerror="window.hit=1">', "$x^$", "=1+1")
QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if program is None:
        pytest.skip("Chromium is not installed, so the reports are not tested in a browser")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def open_page(browser):
    """Opens a file offline. The test fails if the page logs an error or asks for anything else."""
    page, faults = browser.new_page(offline=True), []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on(
        "request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url)
    )

    def load(path):
        page.goto(Path(path).resolve().as_uri())
        return page

    yield load
    page.close()
    assert not faults


@pytest.fixture(scope="module")
def plan():
    instance = read_instance(SITES, speed=18, bank=30)
    names = ("Airstrip", *HOSTILE, *instance.names[5:])
    return solve(replace(instance, names=names, name=HOSTILE[0]), iterations=1000, bound=True)


@pytest.fixture
def page(open_page, plan):
    write_report(plan, "plan.html", endurance=60)
    return open_page("plan.html")


def test_the_drawn_arcs_have_the_tours_lengths(page, plan):
    drawn = page.eval_on_selector_all("#map path", "paths => paths.map(path => path.getTotalLength())")
    assert [length * plan.instance.scale / 1000 for length in drawn] == pytest.approx(plan.lengths, rel=1e-3)


def test_it_has_a_table_per_vehicle_the_bound_and_the_overruns(page, plan):
    counts = page.eval_on_selector_all("tbody", "bodies => bodies.map(body => body.rows.length)")
    assert counts == [len(tour.targets) + 2 for tour in plan.tours]
    assert f"gap {plan.gap:.2%}" in page.inner_text(".cards")
    assert page.locator(".warning").count() == 3


def test_names_stay_text_in_tables_and_on_hover(page):
    shown = ""
    for site in page.locator(".site").all():
        site.hover(force=True)
        shown += page.inner_text("#tooltip")
    assert all(name in shown and name in page.inner_text("main") for name in HOSTILE)
    assert page.title() == HOSTILE[0]
    assert page.evaluate("window.hit") is None


def test_the_slider_puts_an_aircraft_on_its_target_at_the_right_time(page, plan):
    flown = plan.legs(0)[0].length + plan.legs(0)[1].length
    move = "(slider, value) => { slider.value = value; slider.dispatchEvent(new Event('input')) }"
    page.eval_on_selector("#progress", move, 1000 * flown / plan.makespan)
    aircraft = page.eval_on_selector(
        ".aircraft", "a => { const m = a.transform.baseVal[0].matrix; return [m.e, m.f] }"
    )
    site = page.locator("#vehicle-0 .site").nth(1)
    assert aircraft == pytest.approx([float(site.get_attribute(key)) for key in ("cx", "cy")], abs=1)
    before = page.inner_text("#clock")
    page.click("#play")
    page.locator("#clock", has_not_text=before).wait_for()


def test_the_player_and_the_timeline_keep_the_launch_times(open_page):
    plan = read_plan(ROOT / "tests" / "data" / "plan-v3.json")
    write_report(plan, "day.html")
    page, last = open_page("day.html"), plan.launches.index(max(plan.launches))
    place = "a => { const m = a.transform.baseVal[0].matrix; return [m.e, m.f] }"
    move = "(slider, value) => { slider.value = value; slider.dispatchEvent(new Event('input')) }"
    places = []
    for seconds in (0, plan.launches[last] - 1, plan.launches[last] + 20):
        page.eval_on_selector("#progress", move, 1000 * seconds / plan.duration)
        places.append(page.eval_on_selector(f"#vehicle-{last} .aircraft", place))
    assert places[0] == places[1] != places[2]
    lane, bar = page.locator(".lane").first.bounding_box(), page.locator(".flight").nth(last).bounding_box()
    assert (bar["x"] - lane["x"]) / lane["width"] == pytest.approx(
        plan.launches[last] / plan.duration, abs=0.01
    )
    page.locator("[data-shows]").first.uncheck()
    assert page.locator(".vehicle.hidden").count() == plan.instance.sorties[0] > 1


def test_zoom_and_fit(page):
    def width():
        return float(page.get_attribute("#map", "viewBox").split()[2])

    whole = width()
    page.click("#zoom-in")
    page.dispatch_event("#map", "wheel", {"deltaY": -1})
    assert width() == pytest.approx(whole / 2)
    page.click("#zoom-fit")
    assert width() == whole


def test_the_comparison_shows_its_tables_and_pictures(open_page, cli):
    cli("evaluate config=ulysses16 methods=[sweep,exact] jobs=1 out=out")
    page = open_page("out/report.html")
    assert "56.04" in page.inner_text("table")
    assert (
        page.eval_on_selector_all("img", "images => images.map(image => image.naturalWidth > 0)")
        == [True] * 4
    )
