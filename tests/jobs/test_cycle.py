import threading
from dataclasses import replace

import psycopg
import pytest

from riskgap.assessment.period import measure_period
from riskgap.jobs.common.child import TaskError
from riskgap.jobs.measuring.one_period import ChangedPeriod, reconcile_period
from riskgap.risk.measures import debtrank
from riskgap.risk.network import Network
from riskgap.storage import changes
from riskgap.storage.status import StatusSettings
from tests.support.markets import Q1, Q2, Q3, Q4, random_market
from tests.support.solvers import finds_ratios, finds_rings, rings
from tests.support.store import solve_in_thread
from tests.support.tools import until

MARKET = random_market(0, size=8)
DOUBLE_ONE = "UPDATE riskgap.exposure SET amount = amount * %s WHERE period = %s AND lender = 'B01'"


def test_every_period_is_assessed_newest_first_and_only_once(store):
    for seed, period in enumerate((Q1, Q3, Q2)):
        store.load(random_market(seed), period)
    store.load(MARKET, Q4, name="other")
    leader = store.settle()
    order = (
        "SELECT period FROM riskgap.period_history WHERE market = 'default' ORDER BY assessment_id"
    )
    assert store.sql(order) == [(Q3,), (Q2,), (Q1,)]
    status = store.status("other")
    assert status.actual.debtrank == pytest.approx(debtrank(MARKET).sum())
    assert status.gap == status.actual.debtrank - status.benchmark.debtrank > 0

    store.load(MARKET, Q4, name="other")
    store.sql("UPDATE riskgap.exposure SET amount = amount")
    until(lambda: leader.cycle().idle)
    store.settle(work_limit=0.3, seed=9)  # more effort asks no new question
    assert (store.count("measurement"), store.count("solution")) == (4, 4)


def test_a_correction_of_an_old_period_stands_beside_the_earlier_assessment(store):
    store.load(MARKET, Q1)
    store.load(random_market(1, size=8), Q2)
    latest = store.settle() and store.status()
    store.sql(DOUBLE_ONE, 2, Q1)
    store.settle()
    first, second = (one for one in store.history().assessments if one.period == Q1)
    assert (first.is_current, second.is_current) == (False, True)
    assert first.actual == pytest.approx(debtrank(MARKET).sum())
    assert second.actual != first.actual
    assert store.status().assessment_id == latest.assessment_id

    store.sql(DOUBLE_ONE, 0.5, Q1)  # back to the first input, which is solved already
    store.settle()
    assert (store.count("assessment"), store.count("solution")) == (4, 3)


def test_a_transaction_that_commits_late_is_found(store):
    store.load(MARKET)
    leader = store.settle()
    with psycopg.connect(store.url) as slow:
        slow.execute(DOUBLE_ONE, (3, Q4))
        store.sql("UPDATE riskgap.bank_report SET name = 'Renamed' WHERE bank = 'B00'")
        until(lambda: leader.cycle().idle)
        before = store.status().actual
    until(lambda: leader.cycle().idle)
    assert store.status().actual != before


def test_a_period_that_is_still_being_written_waits(store):
    leader = store.leader(daemon={"quiet_time": 600})
    leader.cycle()
    store.load(MARKET)
    store.sql("UPDATE riskgap.report_change SET changed_at = now() - interval '1 day'")
    assert (leader.cycle().waiting, store.count("measurement")) == (1, 0)


def test_a_period_that_is_written_again_just_as_its_measurement_starts_is_left_alone(store):
    store.load(MARKET)
    with store.engine.connect() as connection:
        (quiet,) = changes.pending(connection)
    store.sql("DELETE FROM riskgap.exposure WHERE lender > 'B03'")
    reconcile_period(store.lease(), ChangedPeriod("default", Q4, quiet.notes, StatusSettings()), {})
    assert (store.count("measurement"), store.count("report_change")) == (0, quiet.notes + 1)


def test_an_unusable_period_is_recorded_blocks_nothing_and_waits_for_a_change(store):
    store.load(MARKET, Q3)
    store.sql("INSERT INTO riskgap.exposure VALUES ('default', %s, 'X', 'Y', 1)", Q4)
    leader = store.settle()
    status = store.status()
    assert (status.period, status.latest.state, status.periods["rejected"]) == (Q3, "rejected", 1)
    assert "no balance sheets" in status.problems[0].reason
    assert leader.cycle().measured == 0
    store.load(MARKET, Q4)
    until(lambda: leader.cycle().idle)
    assert (store.status().period, store.status().problems) == (Q4, [])


def test_data_that_breaks_the_measuring_itself_blocks_nothing(store, monkeypatch):
    def picky(prepared):
        if prepared.period == Q4:
            raise MemoryError
        return measure_period(prepared)

    monkeypatch.setattr("riskgap.jobs.measuring.one_period.measure_period", picky)
    store.load(MARKET, Q3)
    store.load(MARKET, Q4)
    store.settle()
    assert store.status().gap_period == Q3
    assert "could not be processed: MemoryError" in store.status().latest.reason


def test_missing_reports_never_become_the_headline(store):
    thin = MARKET.rewired(MARKET.network.select(MARKET.network.lender < 3))
    store.load(thin, Q4)
    store.settle()
    assert store.status().period == Q4
    store.load(MARKET, Q3)  # arrives late, and shows what the later period lacks
    store.settle()
    status = store.status()
    assert (status.period, status.gap_period, status.latest.incomplete) == (Q3, Q3, True)
    assert store.count("solution") == 2


def test_the_actual_figure_comes_first_and_a_correction_calls_off_its_solve(store):
    store.load(MARKET)
    earlier = store.settle() and store.status()
    release = threading.Event()

    def held(task, cancelled):
        release.wait(60)
        return solve_in_thread(task, cancelled)

    leader = store.leader(solve=held)
    store.sql(DOUBLE_ONE, 2, Q4)
    until(lambda: leader.cycle().left["solve"], pause=0.01)
    status = store.status()
    assert status.actual != earlier.actual
    assert (status.gap, status.gap_stale) == (earlier.gap, True)

    store.sql(DOUBLE_ONE, 2, Q4)
    until(lambda: leader.cycle().measured, pause=0.01)
    release.set()
    until(lambda: leader.cycle().idle)
    status = store.status()
    assert not status.gap_stale
    assert status.gap == status.actual.debtrank - status.benchmark.debtrank


def test_a_failed_solve_is_recorded_and_can_be_asked_for_again(store, cli):
    def broken(_task, _cancelled):
        raise TaskError("no luck")

    store.load(MARKET)
    store.settle(solve=broken, daemon={"solve_attempts": 1})
    assert (store.status().gap, store.status().problems[0].reason) == (None, "no luck")
    store.settle()
    assert store.count("solution") == 0
    cli("reassess")
    store.settle()
    assert store.status().gap > 0


def test_new_settings_reach_old_periods(store):
    store.load(MARKET)
    store.settle()
    store.settle(exposure_limit=0.25, warning=0.01)
    limits = store.sql("SELECT options -> 'exposure_limit' FROM riskgap.solution ORDER BY id")
    assert (limits, store.status().assessment_id) == ([(None,), (0.25,)], 2)
    assert store.status().thresholds.warning == 0.01
    store.settle(top=4)
    assert len(store.status().banks) == 4


def test_the_next_period_starts_from_the_last_benchmark(store):
    timed = {"work_limit": None, "time_limit": 0.3}
    store.load(MARKET, Q3)
    store.settle(**timed)
    store.load(MARKET.rewired(Network.from_matrix(1.1 * MARKET.network.matrix())), Q4)
    store.settle(**timed)
    assert store.status().proof.warm_started
    searched = "SELECT started_from FROM riskgap.solution WHERE fitted_from IS NULL ORDER BY id"
    assert store.sql(searched) == [(None,), (1,)]


def test_crossings_and_divergence_follow_the_market_and_not_the_solver(store, cli, status_text):
    limits = {"warning": 0.1, "critical": 0.9}
    for period, equity in ((Q1, 40), (Q2, 1)):
        store.load(replace(MARKET, equity=equity * MARKET.equity), period)
    store.settle(solve=finds_ratios({Q1: 0.05, Q2: 0.25}), **limits)
    status = store.status()
    assert (status.gap_ratio_change, status.rising_periods) == (pytest.approx(0.2), 1)
    assert [(c.period, c.from_level, c.to_level) for c in status.crossings] == [
        (Q2, "ok", "warning")
    ]
    assert "2024-06-30 crossed from ok to warning" in status_text()

    cli("reassess", "--period", "2024Q2")
    store.settle(solve=finds_ratios({Q2: 0.4}), work_limit=0.5, **limits)
    assert store.count("solution") == 3
    assert store.status().gap_ratio_change == status.gap_ratio_change
    assert store.status().peak_gap_ratio_change == status.peak_gap_ratio_change
    assert store.count("crossing") == 1

    store.load(replace(MARKET, equity=0.9 * MARKET.equity), Q3)
    # No earlier period was solved with this effort.
    store.settle(solve=finds_ratios({Q3: 0.5}), work_limit=0.2, **limits)
    assert store.status().gap_ratio_change is None


@pytest.mark.parametrize("settings", [{"objective": "debtrank2"}, {"method": "paper"}], ids=str)
def test_the_peak_has_no_trend_where_the_benchmark_does_not_aim_at_it(store, settings):
    store.load(rings(4), Q3)
    store.load(rings(8), Q4)
    store.settle(solve=finds_rings(2), **settings)
    status = store.status()
    assert status.gap_ratio_change == pytest.approx(6 / 7 - 2 / 3)
    assert status.peak_gap == 6
    assert (status.peak_gap_ratio_change, status.peak_rising_periods) == (None, None)


def test_a_new_objective_reassesses_and_is_never_compared_with_the_old(store):
    store.load(rings(8, tiny=2e-7), Q3)
    store.load(rings(8, tiny=1e-7), Q4)
    limits = {"warning": 0.6, "critical": 0.9}
    store.settle(solve=finds_rings(2), **limits)
    assert (store.status().objective, store.status().level) == ("debtrank", "warning")
    leader, changes = store.leader(solve=finds_rings(2), objective="debtrank2", **limits), []
    until(lambda: (leader.cycle().idle, changes.append(store.status().gap_ratio_change))[0])
    assert None in changes  # while the two periods differ in objective
    assert all(abs(change or 0) < 1e-4 for change in changes)
    assert (store.status().objective, store.status().level) == ("debtrank2", "warning")
    assert store.count("crossing") == 1  # that of the first period

    store.settle(**limits)
    assert (store.status().objective, store.count("solution")) == ("debtrank", 4)
    assert store.count("crossing") == 1
