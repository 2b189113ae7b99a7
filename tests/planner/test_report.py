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
AIRCRAFT_POSITION = """aircraft => {
    const translation = aircraft.transform.baseVal[0].matrix;
    return [translation.e, translation.f];
}"""


def move_slider(page, share):
    script = "(slider, value) => { slider.value = value; slider.dispatchEvent(new Event('input')) }"
    page.eval_on_selector("#progress", script, 1000 * share)


@pytest.fixture(scope="module")
def browser():
    paths = [shutil.which(name) for name in ("chromium", "chromium-browser", "google-chrome")]
    installed = [path for path in paths if path is not None]
    if not installed:
        pytest.skip("Chromium is not installed, so the reports are not tested in a browser")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=installed[0], args=QUIET)


@pytest.fixture
def open_page(browser):
    """Yield a function that opens a file offline. A page must log no error, and ask for nothing else."""
    faults = []

    def on_console(message):
        if message.type == "error":
            faults.append(message.text)

    def on_request(request):
        if not request.url.startswith(("file:", "data:")):
            faults.append(request.url)

    page = browser.new_page(offline=True)
    page.on("pageerror", faults.append)
    page.on("console", on_console)
    page.on("request", on_request)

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
    move_slider(page, flown / plan.makespan)
    aircraft = page.eval_on_selector(".aircraft", AIRCRAFT_POSITION)
    site = page.locator("#vehicle-0 .site").nth(1)
    assert aircraft == pytest.approx([float(site.get_attribute(key)) for key in ("cx", "cy")], abs=1)
    before = page.inner_text("#clock")
    page.click("#play")
    page.locator("#clock", has_not_text=before).wait_for()


def test_the_player_and_the_timeline_keep_the_launch_times(open_page):
    plan = read_plan(ROOT / "tests" / "data" / "plan-v3.json")
    write_report(plan, "day.html")
    page = open_page("day.html")
    last_launch = max(plan.launches)
    last_tour = plan.launches.index(last_launch)

    def position_at(seconds):
        move_slider(page, seconds / plan.duration)
        return page.eval_on_selector(f"#vehicle-{last_tour} .aircraft", AIRCRAFT_POSITION)

    on_the_ground = position_at(0)
    assert position_at(last_launch - 1) == on_the_ground
    assert position_at(last_launch + 20) != on_the_ground

    lane = page.locator(".lane").first.bounding_box()
    bar = page.locator(".flight").nth(last_tour).bounding_box()
    share = (bar["x"] - lane["x"]) / lane["width"]
    assert share == pytest.approx(last_launch / plan.duration, abs=0.01)

    page.locator("[data-shows]").first.uncheck()
    assert page.locator(".vehicle.hidden").count() == plan.sorties[0] > 1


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
    are_loaded = page.eval_on_selector_all("img", "images => images.map(image => image.naturalWidth > 0)")
    assert are_loaded == [True] * 4
