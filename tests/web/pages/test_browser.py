"""The pages in a real browser, served by a real daemon."""

from dataclasses import replace

import pytest
from playwright.sync_api import expect

from riskgap.intake.simulation import simulated_market
from riskgap.web.markup.links import address
from tests.support.browser import HOSTILE, Page, browser_tab
from tests.support.markets import Q2, Q3, Q4, random_market
from tests.support.solvers import finds_ratios, rings
from tests.support.tools import until

LONG = (HOSTILE + "\u202e" + "W" * 200)[:200]


@pytest.fixture
def tab():
    with browser_tab() as page:
        yield page


def assert_shows(tab, figures):
    article = tab.locator("article:not([hidden])")
    expect(article.locator("h1")).to_contain_text(f"{figures.avoidable_share:.1%} of systemic risk")
    for figure in (*figures.risks, figures.peak_gap):
        expect(article.locator(".figures")).to_contain_text(f"{figure:.3f}")
    expect(article.locator("figure:has(.point)")).to_have_count(10 + (figures.period == Q4))
    article.get_by_text("The risk profile").click()
    expect(article.locator(".fold[open] td bdi").filter(has_text=HOSTILE).first).to_be_visible()
    expect(article.locator(".map .point title").first).to_contain_text(HOSTILE)


def test_from_the_overview_to_a_firing_market_a_bank_and_its_failure(store, daemon, tab, tmp_path):
    for period, equity in ((Q3, 0.6), (Q4, 0.5)):
        store.load(rings(4, equity=equity), period, "savings")
    store.load(rings(2, equity=50), Q2, "calm")
    store.settle(solve=finds_ratios({Q2: 0.1, Q3: 0.2, Q4: 0.3}), overdue_days=99_999)
    (tmp_path / "riskgap.toml").write_text("overdue_days = 99_999")
    url = daemon().link

    tab.goto(url)
    expect(tab.locator("h1")).to_have_text("1 of 2 markets needs attention.")
    expect(tab.locator(".card h2")).to_have_text(["savings", "calm"])
    tab.get_by_role("link", name="savings").click()
    expect(tab.locator("[data-alert=RiskgapGapRatioJumped]")).to_contain_text("by 10.0 points")
    tab.get_by_text("The risk profile").click()
    tab.locator("td").get_by_role("link", name="B01").first.click()
    expect(tab.locator("h1")).to_contain_text("B01")
    expect(tab.locator("#failure")).to_contain_text("3 other banks fail")
    tab.get_by_role("link", name="Stress test its failure").click()
    expect(tab.locator("h1")).to_contain_text("3 other banks fail")
    fallen = tab.locator("h3:text('Who fails') + * td:first-child bdi:first-child")
    expect(fallen).to_have_text(["B02", "B03", "B00"])

    tab.get_by_label("Loss given default").fill("40%")
    tab.get_by_role("button", name="Add a bank").click()
    tab.keyboard.type("B05\n")
    expect(tab.locator("h1")).to_contain_text("No other bank fails")
    with tab.expect_download() as download:
        tab.get_by_role("link", name="Every bank as CSV").click()
    rows = Page(download.value.path().read_text()).rows
    assert [row["bank"] for row in rows if row["failed"] == "true"] == ["B01", "B05"]
    tab.get_by_label("Model", exact=False).select_option("clearing")  # lgd is not sent now
    tab.get_by_role("button", name="Run the test").click()
    expect(tab.locator(".scenario")).to_contain_text("Clearing on the actual network")

    assert tab.errors == []
    tab.goto(f"{tab.url}&lgd=1")
    expect(tab.locator("#error")).to_be_visible()  # though it is among another model's settings
    tab.errors.clear()

    tab.get_by_role("link", name="Network", exact=True).click()
    tab.get_by_label("Identifier or name").press_sequentially("bank 3")
    expect(tab.locator(".found title")).to_contain_text(["B02", "B02"])
    tab.locator(".map a[tabindex='0']").first.focus()
    tab.keyboard.press("ArrowLeft")
    reached = tab.locator("output").inner_text().split()[0]
    assert reached != "B00"
    tab.keyboard.press("Enter")
    expect(tab.locator("h1")).to_contain_text(f"The loans of {reached}")
    expect(tab.locator(".map a:focus .selected")).to_be_attached()
    expect(tab.locator(".map path:is(.lent, .borrowed)")).to_have_count(4)
    assert all(request.startswith(url.partition("?")[0]) for request in tab.requests)
    assert tab.errors == []


def test_every_page_and_the_file_keep_names_as_text_and_fit(store, daemon, cli, tab, tmp_path):
    odd, market = "z" + HOSTILE.ljust(199, "W"), random_market(0)
    bank = LONG.replace("\u202e", "W")
    store.load(simulated_market(12, seed=1), Q3)
    store.load(simulated_market(12, seed=2), Q4)
    store.load(replace(market, banks=(bank, *market.banks[1:])), Q2, odd)
    store.sql("UPDATE riskgap.bank_report SET name = %s", LONG)
    store.settle(solve=finds_ratios({Q2: 0.2, Q3: 0.3, Q4: 0.4}))
    older, newer = store.history().periods
    cli("report", "--out", tmp_path / "report.html")
    tab.goto((running := daemon()).link)
    served, file = running.url, (tmp_path / "report.html").as_uri()

    def assert_fits():
        for media, width in (("print", 680), ("screen", 360)):
            tab.emulate_media(media=media)
            tab.set_viewport_size({"width": width, "height": 700})
            assert tab.evaluate("document.documentElement.scrollWidth") <= width, (media, tab.url)
        assert tab.evaluate("window.hit") is None
        assert "\u202e" not in tab.locator("body").inner_text()

    for url in (f"{served}/?market=default", file):
        tab.requests.clear()
        tab.goto(url)
        assert_shows(tab, newer)
        tab.locator("#period").select_option("2024-09-30")
        assert_shows(tab, older)
        tab.locator("#market").select_option(index=1)
        expect(tab.locator("article:not([hidden]) .where")).to_have_text(f"{odd} · 2024-06-30")
        assert_fits()
    assert tab.requests == [file]

    for page, query in {
        "overview": {},
        "bank": {"bank": bank},
        "network": {"bank": bank},
        "stress": {"fail": bank},
        "what-if": {"bank": bank, "equity": "+10%"},
    }.items():
        tab.goto(f"{served}/{address(page, market=odd, **query)}")
        expect(tab.locator("main")).to_contain_text(HOSTILE)
        assert_fits()
    assert tab.errors == []


def test_the_page_with_no_data_mid_solve_and_for_a_rejected_period(store, daemon, tab):
    running = daemon(work_limit=600)
    tab.goto(running.link)
    expect(tab.locator("h1")).to_contain_text("No reports")

    store.load(simulated_market(40), Q3)
    store.sql("INSERT INTO riskgap.exposure VALUES ('default', %s, 'A', 'B', 1)", Q4)
    until(running.solvers)[0].suspend()
    until(lambda: running.metric("periods", state="rejected"))
    tab.reload()
    expect(tab.locator("h1")).to_contain_text("no benchmark for it yet")
    expect(tab.locator("article")).to_contain_text("The benchmark is being computed")
    for page in ("bank?bank=SIM01", "network?bank=SIM01", "stress", "what-if?bank=*&equity=9"):
        assert "has no benchmark yet" in running.get(f"/{page}").text
    tab.locator("#period").select_option("2024-12-31")
    expect(tab.locator("article")).to_contain_text("Rejected: no balance sheets")
    assert tab.errors == []


def test_the_answer_fits_a_laptop_and_the_briefing_one_page(store, cli, tab, tmp_path):
    market = simulated_market(12, seed=1)
    market = replace(market, banks=tuple(f"529900{n:014}" for n in range(12)))
    for period, factor in ((Q3, 1), (Q4, 0.6)):
        store.load(replace(market, equity=market.equity * factor), period)
    name = "Caisse Régionale de Crédit Agricole Mutuel "
    store.sql("UPDATE riskgap.bank_report SET name = %s || right(bank, 2)", name)
    store.settle()
    cli("report", "--periods", 1)
    cli("report", "--periods", 1, "--since", Q3, "--out", "briefing.html")

    def bottom():
        return tab.locator(".answer").evaluate("part => part.getBoundingClientRect().bottom")

    tab.set_viewport_size({"width": 1280, "height": 720})
    tab.goto((tmp_path / "report.html").as_uri())
    assert bottom() <= 720
    expect(tab.locator(".answer .chart")).to_be_visible()
    tab.goto((tmp_path / "briefing.html").as_uri())
    tab.emulate_media(media="print")
    tab.set_viewport_size({"width": 672, "height": 1000})  # A4, within its margins
    assert bottom() <= 1000
    breaches = store.status().limit_breaches
    assert breaches > 10
    rows = tab.locator(".fold:has(h2:text('Loans above the limit')) tbody tr")
    assert rows.evaluate_all("rows => rows.filter(row => row.checkVisibility()).length") == breaches


def test_a_plan_that_the_clock_cut_short_is_the_same_from_two_daemons(store, daemon, tab):
    store.load(simulated_market(30, seed=1))
    store.settle()
    store.sql("DELETE FROM riskgap.lease")  # so that one of the daemons leads
    hurried = "import riskgap.assessment.remedies.question as q; q.FIRST_SECONDS = 0.5"
    first = daemon(prelude=hurried)
    tab.goto(first.link)
    second = daemon(prelude=hurried)
    tab.get_by_role("link", name="Plan or capital").click()
    tab.get_by_role("button", name="Compare").click()
    expect(tab.locator("#result")).to_contain_text("The search was cut short")
    link = tab.get_by_role("link", name="Every change as CSV").get_attribute("href")
    ours, theirs = (one.get(f"/{link}").content.decode("utf-8-sig") for one in (first, second))
    assert ours == theirs
    expect(tab.locator("#result")).to_contain_text(f"changing {len(Page(ours).rows)} loans")
