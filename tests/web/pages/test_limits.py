"""A market of large-exposure returns, in everything that is read from the store."""

import json

import pytest

import riskgap
from riskgap.assessment.limits_wording import WAITING
from riskgap.config import Settings
from riskgap.daemon.api import _network
from riskgap.daemon.market_metrics import MarketCollector
from riskgap.intake.simulation import simulated_market
from riskgap.jobs.ingestion import ingest
from tests.intake.returns import POLICY, returns_of
from tests.support.browser import follow, visit
from tests.support.markets import reports_of
from tests.support.solvers import finds_rings, rings

WHOLE = simulated_market(10, seed=1)
SHEETS, LISTED = returns_of(WHOLE)
PAIRS = {(lender, borrower) for lender, borrower, *_ in LISTED}
SHARE = 1 - sum(loan[2] for loan in LISTED) / WHOLE.network.volume
EQUITY = dict(zip(WHOLE.banks, WHOLE.equity, strict=True))
EXCESSES = sorted(
    (excess for lender, _, amount, _ in LISTED if (excess := amount - EQUITY[lender] / 4) > 0),
    reverse=True,
)


def load_returns(store, **settings):
    ingest(store.engine, "default", reports_of(SHEETS, LISTED), POLICY)
    store.settle(reporting_threshold=0.1, work_limit=0.02, **settings)


def reported(rows):
    """The pairs that are not marked as estimated. Some others must be."""
    marks = {(row["lender"], row["borrower"]): str(row["estimated"]).lower() for row in rows}
    assert set(marks.values()) == {"true", "false"}
    return {pair for pair, mark in marks.items() if mark == "false"}


def test_every_output_gives_the_share_and_every_table_of_loans_marks_the_estimates(store, cli):
    load_returns(store)
    peak, bank = store.status().quality.estimate.peak_debtrank, LISTED[0][0]
    drawn = f"the peak DebtRank runs from {peak.low:.3f} to {peak.high:.3f}"
    pages = [visit(store, page, bank=bank).text for page in ("", "bank", "network", "what-if")]
    printed = [cli(*one).out for one in (["status"], ["explain"], ["what-if", "--equity", "*=+1"])]
    result = riskgap.open_store().result()
    for text in (*pages, *printed, result._repr_html_()):
        words = " ".join(text.split())
        assert f"{SHARE:.1%} of the volume" in words and drawn in words
    table = cli("status", "--details").out
    assert "default*" in table and "* Its figures rest on estimated loans." in table
    for text in (visit(store, "overview").text, cli("history").out):
        assert f"{SHARE:.1%} estimated" in text

    loans, graph = result.loans(), result.to_networkx()
    edges = [{"lender": a, "borrower": b, **edge} for a, b, edge in graph.edges(data=True)]
    with store.engine.connect() as connection:
        served = json.loads(_network(connection, "actual", None, None, None))
    for rows in (loans.to_dict("records"), edges, served["links"]):
        assert reported(rows) == PAIRS
    for holder in (loans.attrs, graph.graph, served, riskgap.open_store().markets().iloc[0]):
        assert holder["estimated_volume_share"] == pytest.approx(SHARE)
    own = visit(store, "network", bank=bank, format="csv").rows
    assert reported(own) == {pair for pair in PAIRS if bank in pair}
    table = visit(store, "network", bank=bank).source
    assert table.count(">estimated</span>") == sum(row["estimated"] == "true" for row in own)


def test_the_breaches_and_the_gap_within_the_limits_are_the_same_everywhere(store, status_text):
    load_returns(store, within_limits=True)
    status, page = store.status(), visit(store)
    ratio = status.within_limits.peak_gap_ratio
    said = f"Within the large-exposure limits, the peak could fall by {ratio:.1%}"
    assert said in page.source.partition("</h1>")[0]
    for text in (page.text, visit(store, "overview").text, status_text()):
        assert said in text and f"{len(EXCESSES)} reported loans are above" in text
    (link,) = [one for one in page.values("href") if "table=breaches" in one]
    assert [float(row["excess"]) for row in follow(store, link).rows] == pytest.approx(EXCESSES)

    families = MarketCollector([status], Settings()).collect()
    metrics = {one.name.removeprefix("riskgap_"): one.samples[0].value for one in families}
    (row,), opened = visit(store, "overview", format="csv").rows, riskgap.open_store()
    for figures in (metrics, row, opened.markets().iloc[0], opened.history().iloc[0]):
        assert float(figures["peak_gap_ratio_within_limits"]) == ratio
        assert int(figures["limit_breaches"]) == len(EXCESSES)
    assert metrics["estimated_volume_ratio"] == pytest.approx(SHARE)


def test_a_gap_within_the_limits_that_is_missing_is_explained(store, status_text):
    def solve(task, cancelled):
        if task.options.exposure_limit:
            seen.extend([visit(store).text, status_text()])
            raise MemoryError("no room")
        return finds_rings(2)(task, cancelled)

    seen = []
    store.load(rings(8))
    store.settle(solve=solve, within_limits=True, daemon={"solve_attempts": 1})
    assert seen and all(WAITING in text for text in seen)
    for text in (visit(store).text, status_text()):
        assert "The gap within the large-exposure limits is not known" in text
