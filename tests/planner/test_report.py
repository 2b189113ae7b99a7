"""The reports, in a real browser."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from support import ROOT, SITES

from dubins_mtsp.core import read_plan
from dubins_mtsp.planner import export, read_instance, solve, write_report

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

    page = browser.new_page(offline=True, has_touch=True)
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
    assert page.locator(".vehicle.hidden").count() == 1 < plan.sorties[0]
    colours = page.eval_on_selector_all(".flight", "bars => bars.map(bar => bar.style.background)")
    assert len(set(colours)) == len(plan.tours)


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


@pytest.fixture
def briefing(open_page):
    instance = read_instance(SITES, vehicles=2, speed=18, bank=20, complete=True, altitude=100, separation=50)
    names = ("Airstrip", *HOSTILE, *instance.names[5:])
    plan = solve(replace(instance, names=names, endurance="7 min", turnaround="2 min"), iterations=200)
    page = open_page(export(plan, "qgc", "out", start_time="09:30").briefing)
    page.set_viewport_size({"width": 820, "height": 1180})
    return page


def test_the_briefing_fits_a_tablet_and_has_all_its_parts(briefing):
    assert briefing.evaluate("document.documentElement.scrollWidth <= innerWidth")
    flights = briefing.locator("#flights tbody tr").count()
    assert flights == briefing.locator("#map .whole").count() > 2
    assert "09:30:00" in briefing.inner_text("#flights")
    assert briefing.inner_text("#clock") == "09:30:00"
    assert briefing.locator("#map .arrow").count() >= flights
    assert set(HOSTILE[2:]) <= set(briefing.locator("#map text").all_text_contents())
    assert "NAV_ACC_RAD = 40" in briefing.inner_text("main")
    assert briefing.evaluate("window.hit") is None


def test_a_tap_beside_a_site_names_it(briefing):
    site = briefing.locator(".vehicle .site").first
    site.scroll_into_view_if_needed()
    box = site.bounding_box()
    briefing.touchscreen.tap(box["x"] - 4, box["y"] + 4)
    assert briefing.locator("#tooltip").is_visible()
    assert site.get_attribute("data-label") in briefing.inner_text("#tooltip")


def test_a_pinch_zooms_about_its_middle(briefing):
    briefing.locator("#map").scroll_into_view_if_needed()
    box = briefing.locator("#map").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    left, _, width, _ = map(float, briefing.get_attribute("#map", "viewBox").split())

    touch = briefing.context.new_cdp_session(briefing)
    for kind, spread in (("touchStart", 50), ("touchMove", 75), ("touchMove", 100)):
        fingers = [{"x": x - spread, "y": y, "id": 0}, {"x": x + spread, "y": y, "id": 1}]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    new_left, _, new_width, _ = map(float, briefing.get_attribute("#map", "viewBox").split())
    assert new_width == pytest.approx(width / 2, rel=0.01)
    assert new_left + new_width / 2 == pytest.approx(left + width / 2, abs=0.01 * width)


def test_printing_keeps_the_timeline_and_drops_the_controls(briefing):
    briefing.emulate_media(media="print")
    assert not briefing.locator("#play").is_visible()
    bar = briefing.locator(".flight").first
    assert bar.is_visible()
    assert bar.evaluate("bar => getComputedStyle(bar).printColorAdjust") == "exact"
