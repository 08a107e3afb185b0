"""What happens to reports in an ordinary year, and what the status makes of it."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import pytest
from structlog.testing import capture_logs

from riskgap.intake.policy import Policy
from riskgap.jobs.ingestion import ingest
from riskgap.monitoring.alerts import due_at, firing
from tests.support.markets import Q1, Q2, Q3, Q4, reports_of
from tests.support.solvers import finds_by_input
from tests.support.tools import documented

FAR = date(2162, 12, 31)
TOTALS = {"interbank_assets": 0.9, "interbank_liabilities": 0.9}


@pytest.fixture
def settle(store):
    return lambda **settings: store.watch(solve=finds_by_input, **settings)


def ever_alerted(statuses):
    return {alert.name.removeprefix("Riskgap") for alert in firing(statuses, {})}


def test_a_period_in_the_future_is_set_aside_and_silences_nothing(store, settle, cli):
    store.report(Q4, 0.8)
    before = settle()[-1]
    (loaded,) = store.report(FAR, 0.1).periods
    assert [finding.code for finding in loaded.quality.findings] == ["future_period"]
    status = settle()[-1]
    assert (status.period, status.latest.period, due_at(status)) == (Q4, Q4, due_at(before))
    assert ever_alerted([status]) == ever_alerted([before]) | {"PeriodInFuture"}
    assert "ReportsOverdue" in ever_alerted([status])
    assert store.sql("SELECT period, code FROM riskgap.finding_history") == [(FAR, "future_period")]
    assert json.loads(cli("explain", "--json").out)["period"] == str(Q4)
    assert "cannot mend" in cli("accept", "--period", "2162Q4", code=2).err
    store.delete(FAR)
    assert settle()[-1].problems == []


def test_early_reports_stay_set_aside_when_their_date_comes(store, settle, cli):
    soon = date.today() + timedelta(days=30)
    store.report(soon)
    assert settle(future_days=5)[-1].period is None
    assert settle()[-1].period == soon  # the setting was raised
    assert settle(future_days=5)[-1].period == soon  # and what has passed is not looked at again
    store.report(soon, 0.3)
    settle(future_days=5)
    store.sql("""UPDATE riskgap.period_state SET early = early || '{"arrival": "2020-01-01"}'""")
    assert settle()[-1].period is None
    cli("accept", "--period", soon)
    assert settle()[-1].period == soon


def test_a_distant_backfill_changes_the_history_and_not_the_headline(store, settle):
    store.report(Q4, 0.3)
    before = settle()[-1]
    for month, ratio in ((9, 0.05), (12, 0.1)):
        store.report(date(2015, month, 30), ratio, "STUVWXYZ")
    counts = {"periods": True, "signals": {"__all__": {"waiting"}}}
    for status in settle():
        assert status.model_dump(exclude=counts) == before.model_dump(exclude=counts)
    assert len(store.history().periods) == 3


def test_a_backfills_gap_never_stands_in_for_the_markets(store, settle):
    store.report(date(2015, 12, 31), 0.9)
    settle()
    store.report(Q4, 0.3)
    assert {s.gap_period for s in settle() if s.period == Q4} == {None, Q4}


@pytest.mark.parametrize("tables", [["bank_report", "exposure"], ["bank_report"], ["exposure"]])
def test_vanished_reports_raise_an_alert_until_they_return(store, settle, tables):
    for period in (Q3, Q4):
        store.report(period, **TOTALS)
    before = settle()[-1]
    store.delete(Q4, tables)
    status = settle()[-1]
    assert (status.period, status.estimated, store.alerts()) == (Q3, False, {"ReportsVanished"})
    store.sql(f"TRUNCATE {', '.join(f'riskgap.{table}' for table in tables)}")
    assert (settle()[-1].period, store.alerts()) == (None, {"ReportsVanished"})
    assert len(store.history().assessments) == 2
    for period in (Q3, Q4):
        store.report(period, **TOTALS)
    assert (settle()[-1].gap, store.alerts(), store.count("solution")) == (before.gap, set(), 1)


def test_a_vanished_period_is_neither_compared_across_nor_forgotten_as_the_norm(store, settle):
    for period, ratio in ((Q1, 0.2), (Q2, 0.24), (Q3, 0.28)):
        store.report(period, ratio)
    store.report(Q4, lenders="AB")
    settle()
    store.delete(Q2)
    assert "GapRatioJumped" not in ever_alerted(settle())
    store.delete(Q1)
    store.delete(Q3)
    status = settle()[-1]
    assert (status.period, status.latest.incomplete) == (None, True)


def test_no_comparison_uses_an_incomplete_figure(store, settle, cli):
    store.report(Q1, 0.6)
    store.report(Q2, 0.6, lenders="AB")
    store.report(Q3, 0.6)
    settle()
    store.report(Q2, 0.6)
    assert {status.gap_ratio_change for status in settle()} == {0}
    assert store.crossings() == [(Q1, "ok", "warning")]
    assert set(re.findall(r" [+-](\d\.\d+)", cli("history").out)) == {"0.000"}


def test_an_incomplete_correction_has_only_the_next_few_periods_examined_again(store, settle):
    days = [date(2024, month, 1) for month in range(1, 9)]
    for day in days:
        store.report(day, 0.2)
    settle()
    store.report(days[1], 0.2, lenders="AB")
    with capture_logs() as logs:
        assert settle()[-1].periods == {"assessed": 8, "incomplete": 1}
    examined = [(one["event"], one["period"]) for one in logs if one["event"].startswith("period_")]
    assert examined == [
        ("period_measured", days[1]),
        *(("period_unchanged", day) for day in days[2:5]),
    ]


def test_nothing_is_compared_across_a_period_that_is_not_examined_yet(store, settle):
    store.report(Q1, 0.2)
    settle()
    store.report(Q2, 0.24)
    store.report(Q3, 0.28)
    store.sql("DELETE FROM riskgap.report_change WHERE period = %s", Q2)  # as if it took long
    assert settle()[-1].gap_ratio_change is None
    store.sql("UPDATE riskgap.exposure SET amount = amount WHERE period = %s", Q2)
    assert settle()[-1].gap_ratio_change == pytest.approx(0.04)


def test_banks_may_report_one_by_one_and_status_names_all_who_have_not(store, settle, status_text):
    store.report(Q3)
    banks = "ABCDEFGH"
    for place, bank in enumerate(banks):
        own = reports_of([(bank, 1.0)], [(bank, banks[(place + 1) % 8], 0.2)])
        (loaded,) = ingest(store.engine, "default", own, Policy()).periods
        assert list(loaded.outstanding) == list(banks[place + 1 :])
        if place in (0, 2):
            status = settle()[-1]
            assert (status.period, status.latest.outstanding) == (Q3, list(banks[place + 1 :]))
            filling = status.latest.filling
            assert ("".join(filling.filed), "".join(filling.awaited)) == (
                banks[: place + 1],
                banks[place + 1 :],
            )
            assert filling.provisional_peak_debtrank == pytest.approx(status.actual.peak_debtrank)
            assert f"{Q4} is filling up: {place + 1} of 8 banks have filed" in status_text()
            assert store.alerts() == set()
            assert status.latest.left_out == []  # its borrower's last balance sheet is carried
    status = settle()[-1]
    assert (status.period, status.latest.outstanding, store.alerts()) == (Q4, [], set())


def test_a_market_with_observed_loans_waits_for_them(store, settle):
    store.report(Q3, **TOTALS)
    store.report(Q4, lenders="", **TOTALS)
    assert all(status.period == Q3 and not status.estimated for status in settle() if status.period)
    assert "waits for its loans" in store.status().problems[0].reason
    assert store.alerts() == set()
    store.sql(
        "UPDATE riskgap.period_state SET first_seen_at = now() - interval '31 days', "
        "complete_at = NULL"
    )
    settle()
    assert store.alerts() == {"PeriodIncomplete"}
    store.report(Q4, **TOTALS)
    assert (settle()[-1].period, store.alerts()) == (Q4, set())


def test_a_feed_that_has_lost_half_its_lenders_never_becomes_normal(store, settle, cli):
    days = [Q3 + timedelta(days=day) for day in range(9)]
    for day in days:
        store.report(day, lenders=None if day == Q3 else "ABCD")
    assert {status.period for status in settle()} <= {None, Q3}
    assert (store.status().periods["incomplete"], store.alerts()) == (8, {"PeriodIncomplete"})
    assert f"{days[1]} is accepted as complete, without E, F, G, H" in cli("accept").out
    assert (settle()[-1].period, store.status().problems) == (days[-1], [])


@pytest.mark.parametrize("order", [(0, 1, 2, 3, 4), (4, 3, 2, 1, 0)], ids=["forwards", "backwards"])
def test_a_feed_that_loses_one_lender_a_day_is_noticed(store, settle, cli, status_text, order):
    days = [Q3 + timedelta(days=day) for day in range(5)]
    for day in order:
        store.report(days[day], lenders="ABCDEFGH"[: 8 - day])
        settle(incomplete_effect=9)  # so that no one lender matters
    assert (store.status().period, store.alerts()) == (days[3], {"PeriodIncomplete"})
    assert f"shrunk step by step, and 3 of the 8 lenders of {Q3} are missing" in status_text()
    assert f"{days[4]} is accepted as complete, without E, F, G, H" in cli("accept").out
    assert (settle()[-1].period, store.status().problems) == (days[4], [])


@pytest.mark.parametrize("change", [{"exposure_limit": 0.25}, {"top": 4}], ids=str)
def test_no_level_is_judged_across_settings(store, settle, change):
    for period in (Q3, Q4):
        store.report(period, 0.4)
    settle()
    statuses = settle(**change, warning=0.35, critical=0.38)
    assert {status.level for status in statuses} == {"ok"}
    assert (statuses[0].gap_stale, statuses[0].thresholds.critical) == (True, 0.7)
    assert (statuses[-1].gap_stale, statuses[-1].thresholds.critical) == (False, 0.38)
    assert {status.level for status in settle()} == {"ok"}
    assert store.crossings() == []


def test_new_settings_that_move_the_level_record_no_crossing(store, settle):
    store.report(Q4, 0.8)
    settle()
    assert settle(exposure_limit=0.25)[-1].level == "ok"
    assert settle(top=4, warning=0.1)[-1].level == "warning"
    assert store.crossings() == [(Q4, "ok", "critical")]


@pytest.mark.parametrize("isolation", ["READ COMMITTED", "REPEATABLE READ"])
def test_the_documented_write_is_safe_beside_other_writers(store, isolation):
    script = documented("how-to/connect-a-warehouse.md", "LOCK TABLE").replace(
        "BEGIN", f"BEGIN ISOLATION LEVEL {isolation}"
    )

    def write(turn):
        if turn % 3:
            return store.sql(script.replace("COMMIT;", "SELECT pg_sleep(0.05); COMMIT;"))
        loans = reports_of([("A", 1.0), ("B", 1.0)], [("A", "B", 40.0)])
        return ingest(store.engine, "default", loans, Policy())

    with ThreadPoolExecutor(6) as threads:
        list(threads.map(write, range(6)))
    assert store.sql("SELECT sum(amount) FROM riskgap.exposure") == [(40,)]


def test_a_period_that_was_loaded_twice_is_found_and_is_not_current(store, settle):
    for period in (Q3, Q4):
        store.report(period, 0.4)
    store.sql("INSERT INTO riskgap.exposure SELECT * FROM riskgap.exposure WHERE period = %s", Q4)
    status = settle()[-1]
    (finding,) = (f for f in status.latest.findings if f.code == "duplicate_rows")
    assert (finding.count, finding.volume_share) == (8, 1)
    assert (status.period, store.alerts(), store.crossings()) == (Q3, {"PeriodRejected"}, [])
    assert settle(repeated_pairs="largest")[-1].latest.period == Q4


@pytest.mark.parametrize(
    ("change", "state"),
    [
        ("bank_report SET name", "assessed"),
        ('bank_report SET "group"', "rejected"),
        ("exposure SET layer", "rejected"),
    ],
)
def test_a_text_of_megabytes_is_cut_or_refused(store, settle, change, state):
    store.report(Q4)
    store.sql(f"UPDATE riskgap.{change} = repeat('x://', 625000)")
    status = settle()[-1]
    assert (status.latest.state, status.latest.findings[0].code) == (state, "text_too_long")
    assert len(status.model_dump_json()) < 20_000


def test_the_servers_own_formats_change_nothing(store, settle, cli):
    (name,) = store.sql("SELECT current_database()")[0]
    odd = "extra_float_digits = 0", "DateStyle = German", "standard_conforming_strings = off"
    for setting in (*odd, "default_transaction_isolation = serializable", "array_nulls = off"):
        store.sql(f"ALTER DATABASE {name} SET {setting}")
    store.engine.dispose()
    store.report(date(2024, 3, 4), 0.1 + 0.2, name="a\\b")
    store.settle()
    status = store.status("a\\b")
    assert (status.period, status.quality.findings) == (date(2024, 3, 4), ())
    cli("verify", "--all")
    assert json.loads(cli("history", "--json").out)["markets"][0]["periods"][0]["gap"] == status.gap


def test_corrections_work_under_a_publication_of_all_tables(store, settle, cli):
    store.sql("CREATE PUBLICATION everything FOR ALL TABLES")
    for ratio in (0.2, 0.3):
        store.report(Q4, ratio)
        assert settle()[-1].gap_ratio == pytest.approx(ratio)
    cli("rename", "default", "other")
    keyless = """
        SELECT relname FROM pg_class c
        WHERE relnamespace = 'riskgap'::regnamespace AND relkind = 'r' AND relreplident = 'd'
        AND NOT EXISTS (SELECT FROM pg_index WHERE indrelid = c.oid AND indisprimary)
    """
    assert store.sql(keyless) == []
