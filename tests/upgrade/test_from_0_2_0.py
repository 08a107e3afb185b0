"""The decisions, remarks, scenarios and false zero that release 0.2.0 stored, in this release."""

import json
from dataclasses import replace

import pytest

from riskgap.assessment.improvement import improve_period
from riskgap.assessment.period import with_networks_of
from riskgap.audit.verification import bundle_remarks
from riskgap.storage import records
from riskgap.storage.server.schema import upgrade
from tests.support.markets import Q2, Q4
from tests.support.releases import Release, are_kept, rows

RELEASE = Release("0.2.0")
# As the store was made.
SETTINGS = {
    "warning": 0.1,
    "critical": 0.9,
    "scenarios": {
        "largest fails": {"fail": ["SIM1"]},
        "shock": {"model": "clearing", "shock": 0.03},
        "no such bank": {"fail": ["SIM99"]},
    },
}


@pytest.fixture
def release():
    return RELEASE


def test_the_checksums_of_its_bundle_still_cover_the_page():
    assert bundle_remarks(RELEASE.folder / "bundle") == []


def test_its_decisions_and_remarks_hold_after_a_daemon_has_examined_every_period(old, cli):
    old.settle(**SETTINGS)
    shown = RELEASE.shown
    assert are_kept(shown["decision_history"], rows(old, "decision_history"))
    markets = json.loads(cli("status", "--json").out)["markets"]
    assert [one["market"] for one in markets] == ["closed", "default", "hurried", "renamed"]
    assert (old.status("closed").retired, old.alerts("closed")) == (True, set())
    assert old.status().period == Q4  # by its acceptance alone
    renamed = "SELECT period, estimated FROM riskgap.period_history WHERE market = 'renamed'"
    assert old.sql(renamed) == [(Q4, True)]
    bad = "SELECT period FROM riskgap.finding_history WHERE code = 'bad_amount'"
    assert old.sql(bad) == [(Q2,)]

    cli("undo", 1, "--market", "default")
    old.settle(**SETTINGS)
    assert old.status().period < Q4
    cli("verify", "--all")


def test_its_false_zero_is_void_and_only_an_insolvent_bank_changes_a_scenario(old, cli):
    def outcomes(history):
        columns = "market", "period", "scenario", "failures", "total_loss"
        return {tuple(map(row.get, columns)) for row in history}

    (waiting,) = old.history("hurried").periods
    assert (old.status("hurried").gap, waiting.gap, "void" in waiting.reason) == (None, None, True)
    old.settle(**SETTINGS)
    assert old.status("hurried").peak_gap > 0
    void = "SELECT market, gap FROM riskgap.assessment_history WHERE void"
    assert (old.sql(void), "void" in cli("history").out) == ([("hurried", 0)], True)
    changed = outcomes(RELEASE.shown["scenario_history"]) ^ outcomes(rows(old, "scenario_history"))
    assert {row[:2] for row in changed} == {("default", str(Q4))}


@pytest.mark.parametrize(
    ("change", "void"),
    [
        ("version = '0.3.0'", 0),
        ("""proof = proof || '{"stop_reason": "converged"}', moves = '[]'""", 0),
        # A search that ended by itself is not believed against its own moves.
        ("""proof = proof || '{"stop_reason": "converged"}', moves = '%s'""", 1),
    ],
)
def test_no_other_zero_is_void(unmigrated, change, void):
    move = json.dumps([{"changes": [], "debtrank": 1, "debtrank_without_dust": 1}])
    unmigrated.sql("ALTER TABLE riskgap.solution DISABLE TRIGGER immutable")
    unmigrated.sql(f"UPDATE riskgap.solution SET {change.replace('%s', move)}")
    upgrade(unmigrated.engine)
    assert unmigrated.count("void_solution") == void


def test_a_real_round_searches_on_from_a_solution_that_it_stored(old):
    with old.engine.connect() as connection:
        solved = records.load_assessment(connection, 1)
    actual = solved.input.market.network
    unimproved = with_networks_of(solved, replace(solved.solution, benchmark=actual))
    found = improve_period(unimproved, None, 2, lambda: False)
    assert unimproved.peak_gap == 0 < solved.peak_gap
    assert found.better.peak_gap > solved.peak_gap / 2
