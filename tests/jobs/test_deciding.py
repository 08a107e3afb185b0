import json
from getpass import getuser
from unittest.mock import patch

import psycopg
import pytest

from riskgap.config import Settings, market_settings
from riskgap.daemon.market_metrics import MarketCollector
from riskgap.errors import InputError
from riskgap.intake.policy import Policy
from riskgap.jobs.ingestion import ingest
from riskgap.storage.names import former_markets
from tests.support.markets import Q1, Q2, Q3, Q4, reports_of
from tests.support.solvers import finds_by_input, finds_ratios

PRESENT = "SELECT period, bank, present_bank FROM riskgap.bank_history WHERE bank <> present_bank"


@pytest.fixture
def settle(store):
    def settled(name="default", solve=finds_by_input, **settings):
        store.settle(solve=solve, **settings)
        return store.status(name)

    return settled


def metrics(status):
    families = MarketCollector([status], Settings()).collect()
    return {sample.name: sample.value for family in families for sample in family.samples}


def test_successors_complete_a_period_and_carry_a_banks_history_on(store, settle, cli):
    store.report(Q2, banks="ABCD")
    store.report(Q3, 0.3, "MCD")
    store.report(Q4, 0.4, "NCD")
    assert settle().period == Q2
    assert "from 2024-07-01 on, 'B' is 'M'" in cli("succeed", "A", "B", "--by", "M").out
    assert (settle().period, store.status().latest.outstanding) == (Q3, ["M"])
    cli("succeed", "M", "--by", "N", "--reason", "a new code", "--decided-by", "desk 1")
    assert (settle().period, store.status().problems) == (Q4, [])
    assert sorted(store.sql(PRESENT)) == [(Q2, "A", "N"), (Q2, "B", "N"), (Q3, "M", "N")]
    assert "by desk 1): from 2024-10-01 on, 'M' is 'N'. a new code" in cli("history").out

    cli("undo", 3)
    assert settle().period == Q3
    assert sorted(store.sql(PRESENT)) == [(Q2, "A", "M"), (Q2, "B", "M")]
    cli("succeed", "M", "--closed")
    assert settle().period == Q4
    assert store.count("decision_history WHERE undone") == 1
    with pytest.raises(psycopg.errors.RaiseException, match="cannot be changed"):
        store.sql("DELETE FROM riskgap.decision")


@pytest.mark.parametrize("order", [(Q3, Q4), (Q4, Q3)], ids=["forwards", "backwards"])
def test_new_codes_from_a_file_reach_the_warm_start(store, settle, cli, tmp_path, order):
    codes, starts = {Q3: "ABCD", Q4: "WXYZ"}, {}

    def solve(task, cancelled):
        starts[task.measured.input.period] = task.previous
        return finds_by_input(task, cancelled)

    store.report(order[0], banks=codes[order[0]])
    settle(solve=solve, work_limit=None)
    store.report(order[1], 0.3, codes[order[1]])
    (tmp_path / "codes.csv").write_text("bank,successor\nA,Z\nB,Y\nC,X\nD,W\n")
    cli("succeed", "--file", "codes.csv")
    assert settle(solve=solve, work_limit=None).period == Q4
    start = starts[order[1]]
    assert start.banks == tuple(codes[order[1]])
    # The codes are in reverse order, so the ring turns the other way.
    assert start.network.lender.tolist() == [1, 2, 3, 0]


def test_accepting_covers_what_was_missing_then_and_no_more(store, settle, cli):
    store.report(Q3)
    store.report(Q4, lenders="ABCDE")
    settle()
    cli("accept", "--reason", "three have left the market")
    status = settle()
    assert (status.period, status.latest.outstanding) == (Q4, [])
    assert [f.code for f in status.quality.findings] == ["accepted"]
    (decision,) = store.history().decisions
    assert (decision.shortfall.lenders, decision.made_by, decision.login) == (
        ("F", "G", "H"),
        getuser(),
        "riskgap",
    )
    store.report(Q4, 0.3, lenders="ABCDE")
    assert "has changed" in cli("accept", "--period", "2024Q4", code=2).err
    assert settle().period == Q4
    store.report(Q4, lenders="AB")
    assert settle().period == Q3
    cli("accept")
    assert settle().period == Q4


def test_a_vanished_period_is_retired_and_its_record_stays(store, settle, cli):
    for period in (Q1, Q2, Q3, Q4):
        store.report(period)
    settle()
    assert "delete its rows first" in cli("retire", "--period", "2024Q4", code=2).err
    store.delete(Q4)
    cli("retire", "--period", "2024Q4")  # before the daemon has looked
    assert (settle().period, store.alerts()) == (Q3, set())
    store.delete(Q1)
    store.delete(Q2)
    assert metrics(settle())["riskgap_reports_vanished"] == 1
    assert f"Retired {Q1}, {Q2}." in cli("retire", "--vanished").out
    assert metrics(store.status())["riskgap_reports_vanished"] == 0
    assert (settle().periods, len(store.history().assessments)) == ({"assessed": 1}, 4)


def test_a_retired_market_is_quiet_until_it_reports_again(store, settle, cli):
    store.report(Q3, 0.9)
    settle()
    cli("retire", code=2)
    cli("retire", "--market", "default")
    store.sql("TRUNCATE riskgap.exposure")
    assert metrics(settle()) == {"riskgap_market_retired": 1, "riskgap_reports_vanished": 0}
    assert json.loads(cli("status", "--json").out)["alerts"] == []
    assert not store.status_faults()
    store.report(Q4, 0.9)
    assert not settle().retired
    assert {"GapRatioCritical", "ReportsVanished"} <= store.alerts()


RENAMED = {"market": True, "signals": {"__all__": {"waiting"}}}


def test_a_renamed_market_keeps_its_history_settings_and_decisions(store, settle, cli):
    ours = {"daemon": {"markets": {"default": market_settings({"warning": 0.1, "top": 7})}}}
    store.report(Q2)
    store.report(Q3, 0.4, lenders="ABCD")
    settle(**ours)
    cli("accept")
    before, past = settle(**ours), store.history()
    cli("rename", "default", "it's new")
    for status in (store.status("it's new"), settle("it's new", **ours)):
        assert status.model_dump(exclude=RENAMED) == before.model_dump(exclude=RENAMED)
    now = store.history("it's new")
    assert (now.assessments, now.crossings, store.status()) == (
        past.assessments,
        past.crossings,
        None,
    )
    for view in ("period", "assessment", "bank", "crossing", "decision"):
        assert store.sql(f"SELECT DISTINCT market FROM riskgap.{view}_history") == [("it's new",)]
    assert not store.status_faults("it's new")
    assert "has been renamed" in cli("status", "--market", "default", code=2).err
    with pytest.raises(InputError, match="has been renamed"):
        store.report(Q4)

    store.sql("INSERT INTO riskgap.exposure VALUES ('default', %s, 'A', 'B', 1)", Q4)
    assert "has been renamed" in settle().problems[0].reason
    assert store.alerts() == {"PeriodRejected"}
    cli("rename", "default", "it's new")  # moves what has strayed
    assert settle() is None
    cli("rename", "it's new", "default")
    assert (settle(**ours).gap, store.status("it's new")) == (before.gap, None)


def test_a_market_whose_rows_were_renamed_by_hand_can_be_joined_to_its_past(store, settle, cli):
    store.report(Q3)
    store.report(Q3, name="other")
    settle()
    assert "both have reports for 2024-09-30" in cli("rename", "default", "other", code=2).err
    store.delete(Q3)
    settle()
    cli("rename", "default", "other")
    assert (settle("other").period, store.alerts("other"), store.status()) == (Q3, set(), None)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["succeed", "typo", "--by", "A"], "no balance sheet of 'typo'"),
        (["succeed", "A", "--by", "A"], "cannot succeed itself"),
        (["succeed", "A"], "either --by or --closed"),
        (["accept", "--period", "2024Q4"], "complete already"),
        (["accept", "--reason", "x" * 1001], "at most 1,000"),
        (["rename", "default", "x" * 201], "1 to 200"),
        (["undo", "7"], "no decision 7"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_decision_that_makes_no_sense_is_refused(store, settle, cli, arguments, cause):
    store.report(Q4)
    settle()
    assert cause in cli(*arguments, code=2).err
    assert store.count("decision") == 0


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("A,X\nB,", "row 3, column 'bank': 'B' has no successor"),
        ("A,X\nA,Y", "successor 'X' already"),
    ],
)
def test_a_file_of_successors_is_taken_whole_or_not_at_all(cli, tmp_path, rows, cause):
    (tmp_path / "codes.csv").write_text(f"bank,successor\n{rows}\n")
    assert cause in cli("succeed", "--file", "codes.csv", code=2).err


def test_a_load_that_stops_half_way_clears_no_alert_until_it_is_accepted(store, settle, cli):
    def load(period, borrowers):
        loans = [(a, b, 0.2) for a in "ABCDEFGH" for b in borrowers if a != b]
        reports = reports_of([(bank, 1.0) for bank in "ABCDEFGH"], loans, period)
        ingest(store.engine, "default", reports, Policy())
        return settle(solve=finds_ratios({Q3: 0.6, Q4: 0.03})).period

    assert load(Q3, "ABCDEFGH") == load(Q4, "ABCDE") == Q3
    assert {"GapRatioWarning", "PeriodIncomplete"} <= store.alerts()
    assert "with 38% of the volume no longer reported" in cli("accept").out
    assert (settle().period, store.status().problems) == (Q4, [])
    assert load(Q4, "AB") == Q3


def test_periods_that_earlier_rules_took_for_complete_are_examined_again(store, settle):
    store.report(Q3)
    backwards = "SELECT market, period, borrower, lender, 0.3 FROM riskgap.exposure"
    store.sql(f"INSERT INTO riskgap.exposure {backwards}")
    store.report(Q4)
    with patch("riskgap.intake.rules.continuity.profile.sample_of", return_value=None):
        assert settle().period == Q4
    store.sql("UPDATE riskgap.period_state SET rules_version = 2")
    assert settle().period == Q3


@pytest.mark.parametrize("names", [("typo", "live"), ("live", "typo")])
def test_a_live_market_stays_live_when_a_retired_one_is_joined_to_it(store, settle, cli, names):
    store.report(Q3, 0.9, name="live")
    store.report(Q4, 0.9, name="typo")
    settle()
    cli("retire", "--market", "typo")
    assert "Decision 1, a retirement, is undone" in cli("rename", *names).out
    for status in (store.status(names[1]), settle(names[1])):
        assert not status.retired
    assert "GapRatioCritical" in store.alerts(names[1])
    assert not store.status_faults(names[1])


def test_a_retired_market_stays_retired_under_a_new_name(store, settle, cli):
    store.report(Q4)
    settle()
    cli("retire", "--market", "default")
    cli("rename", "default", "closed")
    assert settle("closed").retired


def test_retiring_strays_under_a_former_name_does_not_retire_the_market(store, settle, cli):
    store.report(Q3)
    settle()
    cli("rename", "default", "new")
    store.sql("INSERT INTO riskgap.exposure VALUES ('default', %s, 'A', 'B', 1)", Q4)
    settle()
    assert "has been renamed" in cli("retire", "--market", "default", code=2).err
    assert not settle("new").retired


def test_a_market_back_from_retirement_does_not_fall_silent_by_losing_reports(store, settle, cli):
    store.report(Q3)
    settle()
    cli("retire", "--market", "default")
    store.report(Q4)
    settle()
    store.delete(Q4)
    assert (settle().retired, store.alerts()) == (False, {"ReportsVanished"})


def test_the_store_names_the_markets_that_were_meant_to_go(store, settle, cli):
    for name in ("renamed", "emptied", "kept"):
        store.report(Q4, name=name)
    settle()
    cli("rename", "renamed", "new")
    store.delete(Q4, name="emptied")
    cli("retire", "--vanished", "--market", "emptied")
    cli("retire", "--market", "lost", code=2)
    assert "is not missing" in cli("retire", "--market", "kept", "--missing", code=2).err
    cli("retire", "--market", "lost", "--missing")
    settle()
    with store.engine.connect() as connection:
        assert former_markets(connection) == ["emptied", "lost", "renamed"]
    store.report(Q1, name="lost")
    assert not settle("lost").retired
