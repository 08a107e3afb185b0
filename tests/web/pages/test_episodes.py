"""The page that an alert links to leads with its episode, and names the cause."""

import pytest

from riskgap.intake.policy import Policy
from riskgap.jobs.ingestion import ingest
from tests.support.browser import HOSTILE, follow, visit
from tests.support.markets import Q4
from tests.support.rewiring import DAYS, EPISODES, finds_pairs, reports


@pytest.fixture(autouse=True)
def quick_search(monkeypatch):
    monkeypatch.setattr("riskgap.benchmark.solver.solve", finds_pairs)


def test_an_episode_from_its_alert_to_its_acknowledgement(store, cli):
    off = {"warning": None, "critical": None}
    ingest(store.engine, "rewired", reports(), Policy())
    store.report(Q4, 0.9, name="built so")
    store.settle(**off)
    overview = visit(store, "overview")
    assert overview.values("data-market") == ["rewired", "built so"]

    link = next(one for one in overview.values("href") if one.endswith("#cause-gap"))
    page = follow(store, link)
    cause = store.status("rewired").signals[0].episode.cause.details
    assert page.values("data-alert")[:2] == EPISODES
    assert "cause-gap" in page.values("id")
    assert page.text.index("is avoidable") < page.text.index(f"diverged since {DAYS[7]}") < 900
    assert f"Network structure {cause['parts']['network_structure']:+.1%}" in page.text
    assert f"{cause['banks'][0]['bank']} Simulated bank" in page.text
    assert HOSTILE in page.text
    assert not page.values("onerror")
    assert (page.values("class", "rect"), "Usual range" in page.text) == (["episode"] * 3, True)
    assert "level" not in " ".join(page.values("class", "line"))

    earlier = visit(store, market="rewired", period=DAYS[3])
    assert "diverged since" not in earlier.text
    raised = visit(store, market="rewired", period=DAYS[7]).text
    assert (f"This compares {DAYS[7]} with" in raised, f"in {DAYS[-1]}" in raised) == (True, False)
    named = cause["banks"][0]["bank"]
    assert "Named in an episode" in visit(store, "bank", market="rewired").text
    assert "grown" in visit(store, "bank", market="rewired", bank=named).values("id")
    assert "needs 6 more periods" in visit(store, market="built so").text

    cli("acknowledge", "--market", "rewired", "--reason", "A new clearing arrangement")
    page = visit(store, market="rewired")
    assert "diverged since" not in page.text
    assert "It was acknowledged" in page.text
    assert f"RiskgapDiverging is acknowledged, and {DAYS[-1]} starts a new baseline" in page.text
