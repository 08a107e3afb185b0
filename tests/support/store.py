"""A store under test, and a leader whose cycles the test runs."""

from dataclasses import dataclass
from unittest.mock import patch

import psycopg
import sqlalchemy as sa

from riskgap.assessment import solve_period
from riskgap.config import Settings, market_settings
from riskgap.intake.policy import Policy
from riskgap.jobs.cycle import Reconciler
from riskgap.jobs.ingestion import ingest
from riskgap.simulation import as_reports
from riskgap.storage import history
from riskgap.storage.lease import Lease
from riskgap.storage.status import load_statuses
from tests.support.markets import Q4
from tests.support.tools import until


def solve_in_thread(task, _cancelled):
    """The real solver, without the seconds that a process takes to start."""
    return solve_period(task.measured, task.options, task.previous)


@dataclass
class Store:
    url: str
    engine: sa.Engine

    def sql(self, statement, *values):
        with psycopg.connect(self.url, autocommit=True) as connection:
            cursor = connection.execute(statement, values or None)
            return cursor.fetchall() if cursor.description else None

    def count(self, table):
        return self.sql(f"SELECT count(*) FROM riskgap.{table}")[0][0]

    def load(self, market, period=Q4, name="default"):
        return ingest(self.engine, name, as_reports(market, period), Policy())

    def status(self, name="default"):
        with self.engine.connect() as connection:
            return next(iter(load_statuses(connection, [name])), None)

    def history(self, name="default"):
        with self.engine.connect() as connection:
            return history.market_history(connection, name)

    def lease(self):
        self.sql("DELETE FROM riskgap.lease")
        lease = Lease(self.engine, 600)
        lease.renew()
        return lease

    def leader(self, solve=solve_in_thread, daemon=(), **market):
        defaults = market_settings({"work_limit": 0.15} | market)
        settings = Settings(**{"quiet_time": 0, "defaults": defaults, **dict(daemon)})
        with patch("riskgap.jobs.solving.solve_in_child", solve):
            return Reconciler(self.lease(), settings, wake=lambda: None)

    def settle(self, **settings):
        leader = self.leader(**settings)
        until(lambda: leader.cycle().idle, pause=0.02)
        return leader
