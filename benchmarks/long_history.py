"""Whether a period costs more in a long history:  python -m benchmarks.long_history

A simulated market of 8 banks gets so many daily periods, with a tiny solve each. The cost is the
CPU time of the daemon's cycle, its solver and the database, taken together.
"""

import tempfile
import threading
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
import sqlalchemy as sa
import typer

from benchmarks.common import print_markdown
from riskgap.common.logs import configure_logging
from riskgap.config import Settings, market_settings
from riskgap.intake.policy import Policy
from riskgap.intake.reports import Reports
from riskgap.intake.simulation import as_reports, simulated_market
from riskgap.jobs.cycle import Reconciler
from riskgap.jobs.ingestion import ingest
from riskgap.storage.server.connection import engine_for
from riskgap.storage.server.embedded import EmbeddedServer
from riskgap.storage.server.lease import Lease
from riskgap.storage.server.schema import upgrade

FIRST, REPEATS = date(2015, 1, 1), 9
MARKET = simulated_market(8, 0)


def days(numbers: range, seed: int = 0) -> Reports:
    def day(number: int) -> Reports:
        luck = np.random.default_rng([seed, number + 1]).lognormal(0, 0.02, MARKET.size)
        return as_reports(replace(MARKET, equity=MARKET.equity * luck), FIRST + timedelta(number))

    rows = [day(number) for number in numbers]
    banks, loans = (
        pa.concat_tables(getattr(one, kind) for one in rows) for kind in ("banks", "exposures")
    )
    return Reports(banks, loans)


def cpu_seconds() -> float:
    """Of the whole machine, since the database's processes are no children of this one."""
    times = psutil.cpu_times()
    return times.user + times.nice + times.system


class Leader:
    def __init__(self, engine: sa.Engine, url: str) -> None:
        self._engine, self._woken, lease = engine, threading.Event(), Lease(engine, 3600)
        lease.renew()
        tiny = market_settings({"work_limit": 0.001, "within_limits": False})
        self._cycles = Reconciler(
            lease, url, Settings(quiet_time=0, defaults=tiny), self._woken.set
        )

    def cost_of(self, reports: Reports) -> float:
        ingest(self._engine, "default", reports, Policy())
        began = cpu_seconds()
        while not self._cycles.cycle().idle:
            self._woken.wait(0.2)
            self._woken.clear()
        return cpu_seconds() - began


def costs(periods: int) -> list[float]:
    with tempfile.TemporaryDirectory() as home:
        server = EmbeddedServer(Path(home))
        server.start()
        try:
            upgrade(engine := engine_for(server.url))
            leader = Leader(engine, server.url)
            leader.cost_of(days(range(-1, 0)))  # which starts the solver
            whole = leader.cost_of(days(range(periods)))
            later = [range(number, number + 1) for number in range(periods, periods + REPEATS)]
            new = [leader.cost_of(days(one)) for one in later]
            corrected = [leader.cost_of(days(one, seed=1)) for one in later]
            return [whole, float(np.median(new)), float(np.median(corrected))]
        finally:
            server.stop()


def main(short: int = 300, long: int = 3_000) -> None:
    configure_logging("text", "error")
    few, many = costs(short), costs(long)
    tasks = "Assess them all", "One new period", "Correct a recent one"
    print_markdown(
        ["CPU seconds", f"{short:,} periods", f"{long:,} periods", "Ratio"],
        (
            [task, f"{a:.2f}", f"{b:.2f}", f"{b / a:.2f}"]
            for task, a, b in zip(tasks, few, many, strict=True)
        ),
    )


if __name__ == "__main__":
    typer.run(main)
