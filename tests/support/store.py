"""A store under test, and a leader whose cycles the test runs."""

import subprocess
import threading
from dataclasses import dataclass
from unittest.mock import patch

import psycopg
import sqlalchemy as sa

from riskgap.assessment.mending import mended
from riskgap.config import Settings, market_settings
from riskgap.intake.policy import Policy
from riskgap.intake.simulation import as_reports
from riskgap.jobs.cycle import Reconciler
from riskgap.jobs.ingestion import LoadOptions, ingest
from riskgap.jobs.judging.status_check import status_faults
from riskgap.jobs.solves.task import ImproveTask, RevisionTask
from riskgap.monitoring.alerts import firing
from riskgap.storage.queries import history
from riskgap.storage.server.lease import Lease
from riskgap.storage.status import load_statuses
from tests.support.markets import Q4, ring_reports
from tests.support.tools import POSTGRES, ROOT, until

WHOLE = LoadOptions(allow_removal=True)


def solve_in_thread(task, _cancelled):
    """The real solver, without the seconds that a process takes to start."""
    return task.run()


@dataclass
class Store:
    url: str
    engine: sa.Engine

    def sql(self, statement, *values):
        with psycopg.connect(self.url, autocommit=True) as connection:
            cursor = connection.execute(statement, values or None)
            return cursor.fetchall() if cursor.description else None

    def create_roles(self):
        psql = [POSTGRES / "psql", "-Xq", "-f", ROOT / "deploy/roles.sql", self.url]
        subprocess.run(psql, check=True)

    def count(self, table):
        return self.sql(f"SELECT count(*) FROM riskgap.{table}")[0][0]

    def load(self, market, period=Q4, name="default"):
        return ingest(self.engine, name, as_reports(market, period), Policy(), WHOLE)

    def report(self, period, *ring, name="default", **more):
        return ingest(self.engine, name, ring_reports(period, *ring, **more), Policy(), WHOLE)

    def status(self, name="default"):
        with self.engine.connect() as connection:
            return next(iter(load_statuses(connection, [name])), None)

    def history(self, name="default"):
        with self.engine.connect() as connection:
            return history.market_history(connection, name)

    def alerts(self, name="default"):
        """Without their prefix, or the one that every period of a test is old enough for."""
        found = firing(filter(None, [self.status(name)]), {})
        return {alert.name.removeprefix("Riskgap") for alert in found} - {"ReportsOverdue"}

    def status_faults(self, name="default"):
        with self.engine.connect() as connection:
            return status_faults(connection, name)

    def delete(self, period, tables=("bank_report", "exposure"), name="default"):
        for table in tables:
            self.sql(f"DELETE FROM riskgap.{table} WHERE (market, period) = (%s, %s)", name, period)

    def crossings(self, name="default"):
        return [(c.period, c.from_level, c.to_level) for c in self.history(name).crossings]

    def lease(self):
        self.sql("DELETE FROM riskgap.lease")
        lease = Lease(self.engine, 600)
        lease.renew()
        return lease

    def leader(self, solve=solve_in_thread, daemon=(), wake=lambda: None, improve=None, **market):
        """Neighbours mend the answers of a stand-in for the search only if `mends` is given."""
        mends = market.pop("mends", solve is solve_in_thread)

        def run(task, cancelled):
            if isinstance(task, RevisionTask):
                return task.run() if mends or task.how is not mended else None
            return (improve if isinstance(task, ImproveTask) else solve)(task, cancelled)

        defaults = market_settings({"work_limit": 0.05, "within_limits": False} | market)
        settings = Settings(**{"quiet_time": 0, "defaults": defaults, **dict(daemon)})
        with patch("riskgap.jobs.solves.processes.on_this_machine", lambda: run):
            return Reconciler(self.lease(), self.url, settings, wake)

    def settle(self, after_each=lambda: None, **settings):
        """Cycles when it is woken, as the daemon does, until nothing is left to do.

        With a stand-in for a round as `improve`, it also improves.
        """
        woken = threading.Event()
        leader = self.leader(wake=woken.set, **settings)
        if "improve" in settings:
            leader.request_improving()

        def idle():
            woken.clear()
            report = leader.cycle()
            after_each()
            if any(report.left.values()):
                woken.wait(0.2)
            return report.idle

        until(idle, pause=0)
        return leader

    def watch(self, name="default", **settings):
        """Settles, and returns every status on the way."""
        seen = []
        self.settle(lambda: seen.append(self.status(name)), **settings)
        return [status for status in seen if status]
