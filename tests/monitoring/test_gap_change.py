"""The change in the avoidable share is put down to what was changed."""

import json
from dataclasses import replace

import numpy as np
import pytest

from riskgap.assessment.period import solve_period
from riskgap.benchmark.options import SolveOptions
from riskgap.intake.simulation import simulated_market
from riskgap.monitoring.cause.gap_change import gap_change
from tests.support.browser import Page
from tests.support.markets import Q3, Q4
from tests.support.solvers import measured

MARKET = simulated_market(10, seed=1, lending_over_equity=1.5)
PARTS = {"equity", "volumes", "credit_risk", "network_structure", "entries_and_exits", "search"}


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr("riskgap.monitoring.cause.gap_change.WORK", 0.2)


def solved(market, **options):
    return solve_period(measured(market), SolveOptions(**{"work_limit": 0.2} | options))


def changed(then, now):
    found = gap_change(then, now)
    assert found.parts.keys() == PARTS
    assert found.change == pytest.approx(now.avoidable_share - then.avoidable_share)
    assert sum(found.parts.values()) == pytest.approx(found.change)
    return found


def test_two_searches_of_one_market_differ_by_the_search_alone():
    found = changed(solved(MARKET, work_limit=0.002), solved(MARKET, seed=1))
    assert found.parts["search"] == pytest.approx(found.change)
    assert 0 < abs(found.change) <= found.noise * (1 + 1e-9)
    assert not found.banks


def test_rewiring_at_the_same_totals_is_network_structure_and_names_banks_either_way():
    riskier = solved(MARKET)
    safer = solved(MARKET.rewired(riskier.solution.benchmark))
    for then, now, sign in ((safer, riskier, 1), (riskier, safer, -1)):
        found = changed(then, now)
        assert sign * found.change > found.noise
        assert found.parts["network_structure"] == pytest.approx(found.change, abs=0.03)
        assert found.banks and all(sign * bank.effect > 0 for bank in found.banks)


def test_credit_risk_alone_moves_the_benchmark_and_is_named():
    found = changed(solved(replace(MARKET, credit_risk=np.full(10, 14.0))), solved(MARKET))
    assert found.change < -found.noise
    assert found.parts["credit_risk"] == pytest.approx(found.change, abs=0.01)
    assert "The credit risk changed most in the loans of" in found.banks_sentence()


def test_gaps_that_answer_different_questions_are_not_compared():
    assert gap_change(solved(MARKET), solved(MARKET, exposure_limit=0.25)) is None


def test_explain_and_the_briefing_tell_the_same_and_the_worst_market_opens(store, cli, tmp_path):
    for name, factor in (("a calm one", 1), ("risen", 0.5)):
        store.load(MARKET, Q3, name)
        store.load(replace(MARKET, equity=MARKET.equity * factor), Q4, name)
    store.settle(rise=None)
    flags = "--market", "risen", "--since", "2024Q3"
    found = json.loads(cli("explain", *flags, "--json").out)["gap_change"]
    assert max(found["parts"], key=lambda part: abs(found["parts"][part])) == "equity"
    said = f"has moved by {100 * found['change']:+.1f} points"
    assert said in " ".join(cli("explain", *flags).out.split())
    cli("report", "--since", "2024Q3")
    page = Page((tmp_path / "report.html").read_text())
    worst = max(["a calm one", "risen"], key=lambda name: store.status(name).avoidable_share)
    assert page.values("data-market", "article")[0] == worst
    assert all(words in page.text for words in (said, "What would help most"))
    assert "no reports for" in cli("report", *flags[:3], "2020Q1", code=2).err
