"""A result's address gives the same figures for good, and says when they are outdated."""

from dataclasses import replace

from riskgap.intake.simulation import simulated_market
from riskgap.storage.server.connection import snapshot
from riskgap.web.pages.request import Request
from riskgap.web.pages.site import answer
from tests.support.browser import follow, visit
from tests.support.markets import Q3, Q4

MARKET = simulated_market(10, seed=1)
RESULTS = ("stress?", "what-if?", "plan?")


def test_every_results_link_across_a_new_quarter_a_better_benchmark_and_a_correction(store):
    store.load(MARKET, Q3)
    store.settle(work_limit=0.005)
    pages = visit(store), visit(store, "bank", bank="SIM01"), visit(store, "what-if")
    links = {link for page in pages for link in page.values("href", "a")}
    links = {link for link in links if link.startswith(RESULTS) or "format=csv" in link}
    assert len(links) > 10
    assert all(f"period={Q3}&version=1" in link for link in links)

    def results():
        found = {link: follow(store, link) for link in links}
        return {
            k: p.source if "csv" in k else p.source.partition('id="result"')[2]
            for k, p in found.items()
        }

    def note():
        return follow(store, min(link for link in links if link.startswith("stress?"))).text

    first = results()
    store.load(simulated_market(10, seed=2), Q4)
    store.settle(work_limit=0.005)
    assert "earlier version" not in note()
    store.settle(work_limit=0.005, improve_limit=1, improve=lambda task, _: task.run())
    assert "Its benchmark has changed since" in note()
    assert results() == first
    store.load(replace(MARKET, equity=2 * MARKET.equity), Q3)
    store.settle()
    assert "Its reports have changed since" in note()
    assert results() == first
    assert visit(store, "stress", period=Q4, version=1).status == 404
    assert visit(store, "stress", version=1).status == 400


def test_a_download_names_its_market_and_period_and_opens_in_excel(store):
    store.load(MARKET, name='Öst/"a"')
    store.sql("UPDATE riskgap.bank_report SET name = 'Société ' || bank")
    store.settle()
    with snapshot(store.engine) as connection:
        made = answer(
            connection, Request("network", (("bank", "societe sim01"), ("format", "csv")))
        )
    assert made.file_name == f"loans-Öst-a-{Q4}-v1.csv"
    assert made.body.startswith(b"\xef\xbb\xbf")
    rows = visit(store, "network", bank="SIM01", format="csv").rows
    assert all(row["lender_name"] == f"Société {row['lender']}" for row in rows)
    assert all((row["reported"] == "true") == (float(row["amount"]) > 0) for row in rows)


def test_a_lender_that_has_not_filed_is_not_said_to_lend_nothing(store):
    store.report(Q3)
    store.report(Q4, lenders="ABC")
    store.settle()
    text = visit(store, "bank", bank="E", period=Q4).text
    assert ("Not filed" in text, "Lends to" in text) == (True, False)
