"""Random years of a supervisor's life, against real PostgreSQL and a model of what should hold."""

from datetime import date
from functools import partial
from uuid import uuid4

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from riskgap.cli.store.reassess import reassess
from riskgap.intake.policy import Policy
from riskgap.jobs import deciding, renaming
from riskgap.jobs.ingestion import LoadOptions, ingest
from riskgap.monitoring.alerts import firing
from riskgap.storage.signature import Signature
from riskgap.storage.status import StatusSettings
from tests.support.markets import Q1, Q2, Q3, Q4, ring_reports
from tests.support.solvers import finds_by_input, improves

LONG_AGO, MISTYPED = date(2015, 12, 31), date(2162, 12, 31)
# Each period's true gap ratio. The market is calm, so every alarm about it would be a false one,
# but for the level that the last quarter truly reaches.
TRUTH = {LONG_AGO: 0.05, Q1: 0.48, Q2: 0.48, Q3: 0.48, Q4: 0.52, MISTYPED: 0.9}
SETTINGS = [{}, {"exposure_limit": 0.25, "warning": 0.25, "critical": 0.35, "rise": 0.025}]
FORMS = {
    "whole": {},
    "half": {"lenders": "ABCD"},
    "totals": {"lenders": "", "interbank_assets": 0.9, "interbank_liabilities": 0.9},
    "doubled": {},
    "recoded": {},
}
GAIN = 0.008  # of further search: more than a run of rises needs, and too little to cross a level
ALARMS = {"GapRatioCritical", "GapRatioJumped", "GapRatioRising"}
# How and when the record grew may differ with the order of arrival.
OF_THE_RECORD = {"market", "assessment_id", "assessed_at", "crossings"}


def years_in(store):
    class Year(RuleBasedStateMachine):
        """The first quarter is whole throughout: without it, nothing could tell half from whole."""

        def __init__(self):
            super().__init__()
            store.sql("TRUNCATE riskgap.bank_report, riskgap.exposure")
            for table in ("report_change", "period_state", "market_status"):
                store.sql(f"DELETE FROM riskgap.{table}")
            self.market, self.settings = uuid4().hex, {}
            self.forms, self.had_figures, self.vanished = {}, set(), set()
            self.succeeded = False
            self.load(Q1, "whole")

        def load(self, period, form):
            self.write(self.market, period, form)
            self.forms[period] = form
            self.vanished.discard(period)

        def write(self, market, period, form):
            banks = "KLMNOPQR" if period == LONG_AGO else "ABCDEFGH"
            banks = "ABCDWXYZ" if form == "recoded" else banks
            store.report(period, TRUTH[period], banks, name=market, **FORMS[form])
            if form == "doubled":
                ours = "SELECT * FROM riskgap.exposure WHERE (market, period) = (%s, %s)"
                store.sql(f"INSERT INTO riskgap.exposure {ours}", market, period)

        def decide(self, act):
            with store.engine.begin() as connection:
                return act(
                    lambda name: deciding.DecisionContext.open(
                        connection, name, StatusSettings(), Signature.of()
                    )
                )

        @rule(
            period=st.sampled_from([Q2, Q3, Q4]),
            form=st.sampled_from(list(FORMS)),
            now=st.booleans(),
        )
        def reports_arrive(self, period, form, now):
            if form == "recoded":
                self.load(Q4, form)
            elif form != "totals" or period not in self.had_figures | self.forms.keys():
                self.load(period, form)
            if now:
                self.the_daemon_runs()

        @rule(period=st.sampled_from([LONG_AGO, MISTYPED]))
        def odd_reports_arrive(self, period):
            self.load(period, "whole")

        @precondition(lambda self: "half" in self.forms.values())
        @rule()
        def late_banks_report(self):
            period = min(day for day, form in self.forms.items() if form == "half")
            late = ring_reports(period, TRUTH[period], lenders="EFGH")
            ingest(store.engine, self.market, late, Policy(), LoadOptions(only_lenders=True))
            self.forms[period] = "whole"
            self.the_daemon_runs()

        @precondition(lambda self: len(self.forms) > 1)
        @rule(data=st.data())
        def reports_are_deleted(self, data):
            period = data.draw(st.sampled_from(sorted(self.forms.keys() - {Q1})))
            store.delete(period, name=self.market)
            del self.forms[period]
            self.vanished |= {period} & self.had_figures
            self.the_daemon_runs()

        @precondition(lambda self: self.vanished)
        @rule()
        def vanished_periods_are_retired(self):
            self.decide(lambda context: deciding.retire_periods(context(self.market), ()))
            self.had_figures -= self.vanished
            self.vanished = set()

        @precondition(lambda self: not self.succeeded)
        @rule()
        def successors_are_recorded(self):
            self.the_daemon_runs()
            self.succeed(self.market)
            self.succeeded = True

        def succeed(self, market):
            codes = dict(zip("EFGH", "WXYZ", strict=True))
            self.decide(lambda context: deciding.succeed(context(market), codes, Q4))

        def is_complete(self, period):
            wanted = "recoded" if period == Q4 and self.succeeded else "whole"
            return period != MISTYPED and self.forms[period] == wanted

        @rule()
        def the_settings_change(self):
            self.settings = SETTINGS[not self.settings]
            self.the_daemon_runs()

        @rule()
        def the_market_is_renamed(self):
            old, self.market = self.market, uuid4().hex
            self.decide(lambda context: renaming.rename(context(old), context(self.market)))

        @precondition(lambda self: store.status(self.market))
        @rule(period=st.sampled_from([None, str(Q1)]))
        def periods_are_reassessed(self, period):
            reassess(self.market, period)

        @rule()
        def the_daemon_improves(self):
            improve = improves(partial(finds_by_input, gain=GAIN))
            self.the_daemon_runs(improve=improve, improve_limit=60)
            assert store.status(self.market).improved

        @invariant()
        def the_status_verifies_after_any_command(self):
            assert not store.status_faults(self.market)

        def the_daemon_runs(self, **more):
            for status in store.watch(self.market, solve=finds_by_input, **self.settings, **more):
                names = {alert.name.removeprefix("Riskgap") for alert in firing([status], {})}
                assert not names & ALARMS
                assert "GapRatioWarning" not in names or status.gap_period == Q4
                assert status.period != MISTYPED
                assert not status.estimated
            usable = {day for day, form in self.forms.items() if form != "doubled"}
            self.had_figures |= usable - {MISTYPED}
            status, alerts = store.status(self.market), store.alerts(self.market)
            assert status.latest.incomplete or "PeriodIncomplete" not in alerts
            alerts |= {"PeriodIncomplete"} if status.latest.incomplete else set()  # when overdue
            lead = max(filter(self.is_complete, self.forms))
            assert (status.period, status.gap_period, status.gap_stale) == (lead, lead, False)
            newest = max(self.forms.keys() - {MISTYPED})
            first = TRUTH[lead] / (2 if self.settings else 1)
            assert status.gap_ratio == pytest.approx(first + GAIN * status.improved)
            assert alerts == {
                name
                for name, holds in {
                    "GapRatioWarning": lead == Q4,
                    "PeriodIncomplete": lead != newest and self.forms[newest] != "doubled",
                    "PeriodRejected": "doubled" in self.forms.values(),
                    "PeriodInFuture": MISTYPED in self.forms,
                    "ReportsVanished": self.vanished,
                }.items()
                if holds
            }
            assert set(store.crossings(self.market)) <= {(Q4, "ok", "warning")}
            assert not store.status_faults(self.market)

        def teardown(self):
            """The same reports in another order, and all at once, give the same status."""
            if self.vanished:
                self.vanished_periods_are_retired()
            twin = uuid4().hex
            for period in sorted(self.forms):
                self.write(twin, period, self.forms[period])
            if self.succeeded:
                self.succeed(twin)
            self.the_daemon_improves()
            ours, theirs = (store.status(name) for name in (self.market, twin))
            times = {"latest": {"filling": {"since", "due_at"}}}
            aside = dict.fromkeys(OF_THE_RECORD, True) | times
            assert ours.model_dump(exclude=aside) == theirs.model_dump(exclude=aside)

    return Year


def test_the_current_period_the_alerts_and_the_figures_stay_right_through_any_year(store):
    # Shrinking a failure would take minutes.
    years = settings(max_examples=4, stateful_step_count=14, phases=[Phase.generate])
    run_state_machine_as_test(years_in(store), settings=years)
