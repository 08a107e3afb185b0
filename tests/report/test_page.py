"""The page in a real browser."""

import pytest
from playwright.sync_api import expect, sync_playwright

from riskgap.simulation import simulated_market
from tests.support.markets import Q2, Q3, Q4, random_market
from tests.support.solvers import finds_ratios
from tests.support.tools import program, until

HOSTILE = "<script>window.hit = 1</script><img src=x onerror='window.hit = 1'><b>\"x"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture
def tab():
    """A browser tab that notes every error and request."""
    with sync_playwright() as playwright:
        chromium = program("chromium", "chromium-browser", "google-chrome")
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page = browser.new_page()
        page.errors, page.requests = [], []
        page.on(
            "console", lambda message: message.type == "error" and page.errors.append(message.text)
        )
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        page.on("request", lambda request: page.requests.append(request.url))
        expect.set_options(timeout=60_000)
        yield page
        browser.close()


def assert_shows(tab, figures):
    article = tab.locator("article:not([hidden])")
    expect(article.locator("h1")).to_contain_text(f"{figures.gap_ratio:.1%} of systemic risk")
    for figure in (figures.actual, figures.benchmark, figures.gap, figures.peak_gap):
        expect(article.locator(".figures")).to_contain_text(f"{figure:.3f}")
    expect(article.locator(".chart:has(.main-svg .point)")).to_have_count(8)
    expect(article.locator("td bdi").filter(has_text=HOSTILE).first).to_be_visible()
    assert tab.evaluate("window.hit") is None
    assert tab.errors == []


def test_the_served_page_and_the_file_show_the_stored_figures(store, daemon, cli, tab, tmp_path):
    store.load(simulated_market(12, seed=1), Q3)
    store.load(simulated_market(12, seed=2), Q4)
    store.load(random_market(0), Q2, name=HOSTILE.replace("<script>", "z"))
    store.sql("UPDATE riskgap.bank_report SET name = %s", HOSTILE)
    store.settle(solve=finds_ratios({Q2: 0.2, Q3: 0.3, Q4: 0.4}))
    older, newer = store.history().periods
    cli("report", "--out", tmp_path / "report.html")
    served, file = daemon().url, (tmp_path / "report.html").as_uri()

    for url in (served, file):
        tab.requests.clear()
        tab.goto(url)
        assert_shows(tab, newer)
        tab.locator("#period").select_option("2024-09-30")
        assert_shows(tab, older)

        point = tab.locator("article:not([hidden]) .chart.map .point").first
        point.scroll_into_view_if_needed()
        point.hover(force=True)
        expect(tab.locator(".hovertext").first).to_contain_text(HOSTILE)

        tab.set_viewport_size({"width": 360, "height": 700})
        tab.locator("#market").select_option(index=1)
        expect(tab.locator("article:not([hidden]) p").first).to_contain_text("2024-06-30")
        expect(tab.locator("article:not([hidden]) .chart .point").first).to_be_attached()
        assert tab.evaluate("document.documentElement.scrollWidth") <= 360
        assert all(request.startswith(url) for request in tab.requests)
        assert tab.errors == []
        tab.set_viewport_size({"width": 1280, "height": 720})
    assert tab.requests == [file]


def test_the_page_with_no_data_mid_solve_and_for_a_rejected_period(store, daemon, tab):
    running = daemon(work_limit=600)
    tab.goto(running.url)
    expect(tab.locator("h1")).to_contain_text("No reports")

    store.load(simulated_market(40), Q3)
    store.sql("INSERT INTO riskgap.exposure VALUES ('default', %s, 'A', 'B', 1)", Q4)
    until(running.solvers)[0].suspend()
    until(lambda: running.metric("periods", state="rejected"))
    tab.reload()
    expect(tab.locator("h1")).to_contain_text("no benchmark for it yet")
    expect(tab.locator("article")).to_contain_text("The benchmark is being computed")
    tab.locator("#period").select_option("2024-12-31")
    expect(tab.locator("article")).to_contain_text("Rejected: no balance sheets")
    assert tab.errors == []


def test_charts_fit_their_frames_on_paper(store, cli, tab, tmp_path):
    store.load(simulated_market(12, seed=1), Q3)
    store.settle()
    cli("report", "--out", tmp_path / "report.html")
    tab.goto((tmp_path / "report.html").as_uri())
    expect(tab.locator(".chart .point").first).to_be_attached()
    # As in a real print, the charts are redrawn before the print styles apply.
    tab.evaluate("dispatchEvent(new Event('beforeprint'))")
    tab.emulate_media(media="print")
    for chart in tab.locator(".chart").all():
        drawing, frame = chart.locator(".main-svg").first.bounding_box(), chart.bounding_box()
        assert drawing["height"] <= frame["height"] + 1
