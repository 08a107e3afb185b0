"""Whether a period costs more in a long history:  python -m benchmarks.long_history

A simulated market gets so many weekdays of deals. The cost is the CPU time of the
daemon's cycle, its solver and the database, taken together. The memory is without the database's.
"""

import statistics
import tempfile
import threading
from dataclasses import replace
from datetime import date
from pathlib import Path

import psutil
import pyarrow.compute as pc
import sqlalchemy as sa
import typer

from benchmarks.common import print_markdown
from riskgap.common.logs import configure_logging
from riskgap.config import Settings, market_settings
from riskgap.intake.policy import Policy
from riskgap.intake.reports import Reports
from riskgap.intake.simulation import simulated_deals, simulated_market, weekdays
from riskgap.jobs.cycle import Reconciler
from riskgap.jobs.ingestion import ingest
from riskgap.storage.server.connection import engine_for, snapshot
from riskgap.storage.server.embedded import EmbeddedServer
from riskgap.storage.server.lease import Lease
from riskgap.storage.server.schema import upgrade
from riskgap.web.pages.request import Request
from riskgap.web.pages.site import answer

LAST, REPEATS = date(2025, 12, 31), 9


def cpu_seconds() -> float:
    """Of the whole machine, since the database's processes are no children of this one."""
    times = psutil.cpu_times()
    return times.user + times.nice + times.system


class Leader:
    def __init__(self, engine: sa.Engine, url: str) -> None:
        self._engine, self._woken, lease = engine, threading.Event(), Lease(engine, 3600)
        lease.renew()
        tiny = market_settings({"time_limit": 1, "within_limits": False})
        self._cycles = Reconciler(
            lease, url, Settings(quiet_time=0, defaults=tiny), self._woken.set
        )

    def cost_of(self, reports: Reports) -> float:
        began = cpu_seconds()
        ingest(self._engine, "default", reports, Policy())
        while not self._cycles.cycle().idle:
            self._woken.wait(0.2)
            self._woken.clear()
        return cpu_seconds() - began


def costs(periods: int, banks: int) -> list[float]:
    with tempfile.TemporaryDirectory() as home:
        server = EmbeddedServer(Path(home))
        server.start()
        try:
            upgrade(engine := engine_for(server.url))
            leader = Leader(engine, server.url)
            days = weekdays(periods + REPEATS, LAST)
            deals = simulated_deals(simulated_market(banks, 0), days)
            whole = leader.cost_of(deals.between(date.min, days[periods - 1]))
            new = [leader.cost_of(deals.between(day, day)) for day in days[periods:]]
            corrected = [leader.cost_of(_amended(deals.between(day, day))) for day in days[-3:]]
            family = psutil.Process(), *psutil.Process().children()
            megabytes = sum(one.memory_info().rss for one in family) / 1e6
            with snapshot(engine) as connection:
                kilobytes = len(answer(connection, Request("")).body) / 1e3
            return [
                whole,
                statistics.median(new),
                statistics.median(corrected),
                megabytes,
                kilobytes,
            ]
        finally:
            server.stop()


def _amended(reports: Reports) -> Reports:
    deals = reports.exposures
    place, amounts = deals.column_names.index("amount"), pc.multiply(deals["amount"], 1.01)
    return replace(reports, exposures=deals.set_column(place, "amount", amounts))


def main(short: int = 300, long: int = 3_000, banks: int = 20) -> None:
    configure_logging("text", "error")
    few, many = costs(short, banks), costs(long, banks)
    tasks = ["CPU seconds for them all", "For one new day", "For a corrected one"]
    tasks += ["Megabytes of memory", "Kilobytes of the market's page"]
    print_markdown(
        ["", f"{short:,} periods", f"{long:,} periods", "Ratio"],
        (
            [task, f"{a:.2f}", f"{b:.2f}", f"{b / a:.2f}"]
            for task, a, b in zip(tasks, few, many, strict=True)
        ),
    )


if __name__ == "__main__":
    typer.run(main)
