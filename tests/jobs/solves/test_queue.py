"""Searches that are cut short, and errors that must stay with their period."""

import pytest
import sqlalchemy as sa
from structlog.testing import capture_logs

from riskgap.jobs.judging import evaluation
from riskgap.storage import periods, records
from tests.support.markets import Q2, Q3, Q4
from tests.support.solvers import finds_by_input, is_cut_short
from tests.support.tools import until

HIGH = {"GapRatioWarning"}


@pytest.fixture(autouse=True)
def no_tracebacks():
    with capture_logs():  # drawing the tracebacks would take seconds
        yield


def test_a_search_that_was_cut_short_is_stored_with_no_gap_and_is_not_judged(
    store, cli, status_text
):
    store.report(Q2, 0.55)
    store.settle(solve=finds_by_input)
    store.report(Q3, 0.56)
    store.settle(solve=is_cut_short)
    assert (store.alerts(), store.status().gap_period) == (HIGH | {"GapStale"}, Q2)
    assert f"{Q3}: the gap is not known" in status_text()
    unknown = store.history().periods[-1]
    assert (unknown.state, unknown.gap, unknown.peak_gap, unknown.avoidable_share) == (
        ("assessed", None, None, None)
    )
    assert store.sql("SELECT count(gap) FROM riskgap.bank_history WHERE period = %s", Q3) == [(0,)]
    assert store.sql("SELECT period FROM riskgap.verdict WHERE signal = 'gap'") == [(Q2,)]
    assert "cut short" in cli("history").out
    cli("report")
    cli("verify", "--id", unknown.assessment_id)
    assert not store.status_faults()
    store.report(Q4, 0.57)
    store.settle(solve=finds_by_input)
    assert (store.alerts(), store.status().share_change, len(store.crossings())) == (HIGH, None, 1)

    cli("reassess", "--period", Q3)
    store.settle(solve=finds_by_input)
    assert store.status().share_change == pytest.approx(0.01)


def test_the_store_verifies_after_reassess(store, cli):
    store.report(Q4)
    store.settle()
    cli("reassess")
    assert store.status().periods == {"measured": 1}
    cli("verify")


def in_python(_connection):
    raise KeyError("no luck")


def in_postgres(connection):
    connection.execute(sa.text("DO $$ BEGIN RAISE program_limit_exceeded; END $$"))


@pytest.mark.parametrize("fail", [in_python, in_postgres])
@pytest.mark.parametrize(
    ("module", "name", "is_ours", "state"),
    [
        (records, "save_solution", lambda solved, *_: solved.input.period == Q4, "failed"),
        (periods, "nearest_solution", lambda _, period, *__: period == Q4, "failed"),
        (records, "save_measurement", lambda _, made: made.input.period == Q4, "rejected"),
    ],
    ids=["storing", "starting", "measuring"],
)
def test_an_error_that_keeps_coming_fails_only_its_period(
    store, monkeypatch, module, name, is_ours, state, fail
):
    sound = getattr(module, name)

    def picky(connection, *given):
        return fail(connection) if is_ours(*given) else sound(connection, *given)

    monkeypatch.setattr(module, name, picky)
    store.report(Q3, 0.2)
    store.report(Q4, 0.21)
    store.report(Q2, 0.22, name="other")
    store.settle(solve=finds_by_input, work_limit=None)
    assert [(one.period, one.state) for one in store.status().problems] == [(Q4, state)]
    assert (store.status().gap_period, store.status("other").gap_period) == (Q3, Q2)
    assert not store.status_faults()


def test_a_market_whose_status_cannot_be_made_holds_up_no_other(store, cli, monkeypatch):
    store.report(Q4, 0.2, name="broken")
    store.report(Q3, 0.3)
    store.settle(solve=finds_by_input)
    for market in ("broken", "default"):
        cli("reassess", "--market", market)
    sound = evaluation.save_status

    def picky(connection, status, settings):
        if status.market == "broken":
            raise KeyError("no luck")
        sound(connection, status, settings)

    monkeypatch.setattr(evaluation, "save_status", picky)
    leader = store.leader(solve=finds_by_input)

    def is_solved():
        with pytest.raises(KeyError, match="no luck"):
            leader.cycle()
        return store.status().periods == {"assessed": 1}

    until(is_solved, pause=0.01)
