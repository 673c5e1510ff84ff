"""The report in headless Chromium: the one on PATH, or the one that SIMROUTE_CHROMIUM names."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

import simroute
from simroute import report
from simroute.report.page import report_html
from tests.report.cases import CLOSING, SCRIPT, SYMBOLS
from tests.support import fork

NAMES = ("chromium", "chromium-browser", "google-chrome")
CHROMIUM = os.environ.get("SIMROUTE_CHROMIUM") or next(filter(None, map(shutil.which, NAMES)), None)
QUIET = ("gpu", "quic", "background-networking", "component-update", "sync")


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("no chromium on PATH or in SIMROUTE_CHROMIUM")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        flags = ["--no-first-run", *(f"--disable-{name}" for name in QUIET)]
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=flags)


@pytest.fixture
def opened(browser, tmp_path):
    @contextmanager
    def open_report(results, plots=False, width=1000):
        file, trouble = tmp_path / "report.html", []
        if plots:
            report.save_report(results, file)
        else:
            file.write_text(report_html(results, []), encoding="utf-8")
        with browser.new_page(viewport={"width": width, "height": 800}, offline=True) as page:
            requests = []
            page.on("request", lambda request: requests.append(request.url))
            page.on("console", lambda message: trouble.append(message.text))
            page.on("pageerror", lambda error: trouble.append(error))
            page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
            page.goto(file.as_uri())
            yield page
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert trouble == []
        assert [url for url in requests if not url.startswith("data:")] == [file.as_uri()]

    return open_report


def moment(page):
    return int(page.input_value("#time"))


def test_names_stay_text_and_every_plot_shows_on_a_narrow_screen(opened, trips):
    with opened(trips, plots=True, width=360) as page:
        names = [SYMBOLS, SCRIPT, CLOSING, "fixed", "seer (a ceiling)"]
        assert page.locator("#lanes .name").all_text_contents() == names
        assert page.locator("table").first.locator("tbody th").all_text_contents() == names
        assert CLOSING in page.text_content(".headline")
        assert (page.locator("script").count(), page.locator("b").count()) == (2, 0)
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) == page.locator(".plots img").count() >= 7
        assert all(widths)


def test_the_race_ends_as_the_records_say(opened, trips):
    with opened(trips) as page:
        labels = page.locator("#choice option").all_text_contents()
        assert "not picked" in labels[0]
        outcomes = []
        for number, label in enumerate(labels):
            page.select_option("#choice", index=number)
            assert page.text_content("#status") == "Budget: 0:08 left"
            page.press("#time", "End")
            trip = trips.trips[trips.trips["trip"] == int(label.split()[1][:-1])]
            assert page.locator("#lanes .state").all_text_contents() == [
                f"on time, 0:{8 - time:02.0f} to spare"
                if time <= 8
                else f"late by 0:{time - 8:02.0f}"
                for time in trip["time"]
            ]
            outcomes.append(set(trip["on_time"][:4]))
        assert {True, False} in outcomes


def test_a_change_of_mind_is_listed_and_marked(opened, trips):
    with opened(trips) as page:
        events = page.locator("#events button")
        for number in range(page.locator("#choice option").count()):
            page.select_option("#choice", index=number)
            if SCRIPT in "".join(events.all_text_contents()):
                break
        event = events.filter(has_text=SCRIPT).first
        assert "changes its plan at junction <b>, with 0:0" in event.text_content()
        marks = page.locator("#map g").count()
        event.click()
        assert page.text_content("#status").removeprefix("Budget: ") in event.text_content()
        assert page.locator("#map g").count() > marks


def test_the_fleet_plays_and_pauses_from_the_keyboard(opened, fleet):
    with opened(fleet) as page:
        assert page.title() == page.text_content("h1") == CLOSING
        page.select_option("#choice", index=2)
        start = page.inner_html("#map")
        page.focus("#choice")
        page.keyboard.press("Tab")
        page.keyboard.press("Space")
        page.wait_for_function("() => document.getElementById('time').value > 5")
        assert page.text_content("#play") == "Pause"
        page.keyboard.press("Enter")
        paused = moment(page)
        page.wait_for_timeout(150)
        assert (moment(page), page.text_content("#play")) == (paused, "Play")
        page.press("#time", "ArrowRight")
        assert moment(page) == paused + 1

        page.fill("#time", "7200")
        assert page.text_content("#clock") == "2:00:00"
        assert page.inner_html("#map") != start
        now, calls = 1800 + 7200, fleet.calls
        calls = calls[calls["policy"] == fleet.policies.index[2]]
        calls = calls.query(f"replication == 0 and counted and received <= {now}")
        reached = calls[calls["arrived"] <= now]["on_time"]
        assert page.text_content("#status") == (
            f"Calls: {len(calls) - len(reached)} waiting, {reached.sum()} on time, "
            f"{(~reached).sum()} late"
        )
        on_scene = calls.query(f"arrived <= {now} < left_scene")["vehicle"]
        states = page.locator("#lanes .state").all_text_contents()
        assert {at + 1 for at, state in enumerate(states) if state == "on scene"} == set(on_scene)


def test_without_coordinates_the_race_runs_to_its_end_without_a_map(opened):
    with opened(simroute.compare(fork(), "s", "d", 8, ["expected", "olfc"], trips=50)) as page:
        assert page.locator("#map").count() == 0
        page.fill("#time", str(int(page.get_attribute("#time", "max")) - 1))
        page.select_option("#speed", "Fast")
        page.click("#play")
        page.wait_for_function("() => document.getElementById('play').textContent == 'Play'")
        assert page.input_value("#time") == page.get_attribute("#time", "max")
        assert "road" not in page.text_content("#lanes")


def test_format_1_gets_a_report_without_a_replay(opened):
    with opened(
        simroute.load_results(Path(__file__).parents[1] / "study/format_1/results")
    ) as page:
        assert "tie for best" in page.text_content(".headline")
        assert "format 1" in page.text_content("#replay")


def test_a_closure_comes_and_goes_and_a_vehicle_turns_away_from_it(opened, roads):
    shut = {"listed": [{"road": ["<b>", "gamble"], "from": "08:00:01", "to": "08:00:20"}]}
    policies = ["expected", "expected:sees=feed,loop=closed"]
    results = simroute.compare(
        roads, "s", "t", 8, policies, trips=5, depart="08:00", incidents=shut
    )
    with opened(results) as page:
        assert "closed" in page.text_content("#key")
        (event,) = page.locator("#events button").all_text_contents()
        assert event.startswith(f"{policies[1]} turns away from a closure at junction <b>")
        shown = []
        for second in (0, 1, 19, 20):
            page.fill("#time", str(second))
            shown.append(page.locator("#map .jam").count())
        assert shown == [0, 1, 1, 0]


def test_a_fleets_replay_shows_its_jams(opened, fleet_scenario):
    slow = {"listed": [{"road": [0, 1, 2], "from": "01:00", "to": "02:00", "slowdown": 2}]}
    with opened(simroute.run(fleet_scenario | {"incidents": slow})) as page:
        shown = []
        for second in (1799, 1800, 5399, 5400):  # after half an hour's warm-up
            page.fill("#time", str(second))
            shown.append(page.locator("#map .jam").count())
        assert shown == [0, 1, 1, 0] and "slow" in page.text_content("#key")
