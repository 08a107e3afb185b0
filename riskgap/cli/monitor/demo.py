"""`demo`: the daemon, on simulated reports."""

import os
import shlex
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from riskgap.cli.common.options import Objective, WorkLimit
from riskgap.cli.common.output import tell
from riskgap.cli.common.serving import Interval, Listen, Once, exit_on_signal, serve

if TYPE_CHECKING:
    from riskgap.config import Settings
    from riskgap.intake.reports import Reports

QUARTERS = {"demo": 12, "demo-calm": 8}
# Limited by time, a busy machine would find uneven benchmarks, whose noise hides the divergence.
SEARCH = {"work_limit": 0.5}
STREAM, KNOWN_DAYS, NEW_DAYS, SHIFTED_DAYS = "demo-stream", 60, 15, 12
STORY = (
    "In `demo`, three banks have come to fund themselves from one lender, but their totals are as",
    "before. In `demo-calm`, nothing happens. In `demo-stream`, deals arrive day by day, and the",
    "same shift is about to begin. The daemon is not told which is which.",
)
SCENARIOS = {
    "Each bank alone": {"tolerated_failures": 2},
    "Outside assets lose 2%": {"shock": 0.02},
}


def demo(
    listen: Listen = None,
    poll_interval: Interval = None,
    time_limit: Annotated[
        float | None,
        Option(
            help="Seconds for each quarter, instead of a fixed amount of work.", metavar="SECONDS"
        ),
    ] = None,
    work_limit: WorkLimit = None,
    objective: Objective = None,
    once: Once = False,
) -> None:
    """Try it on three simulated markets. Runs the daemon on an embedded PostgreSQL.

    In two of them a few banks quietly concentrate their funding, and an alert finds them. One is
    a stream of deals, whose days arrive while you watch. Unless RISKGAP_HOME or the setting `home`
    names a home, the demo has one of its own. It uses no configured database or market.
    """
    exit_on_signal()
    tell("Starting an embedded PostgreSQL, and loading three simulated markets.")
    from riskgap.cli.common.narration import narrate
    from riskgap.config import load_settings, market_settings
    from riskgap.intake.simulation import weekdays
    from riskgap.jobs.ingestion import LoadOptions, ingest
    from riskgap.storage import deals
    from riskgap.storage.server.embedded import EmbeddedServer
    from riskgap.storage.server.store import opened

    configured = load_settings(listen=listen, poll_interval=poll_interval)
    given = {"time_limit": time_limit, "work_limit": work_limit}
    limits = {name: size for name, size in given.items() if size is not None} or SEARCH
    market = market_settings(
        limits | {"objective": objective or "debtrank", "scenarios": SCENARIOS}
    )
    days = weekdays(KNOWN_DAYS + NEW_DAYS, date.today())
    stream, to_come = simulated_stream(days), [] if once else days[KNOWN_DAYS:]
    # Its days are replayed, so they are not overdue. Tracking needs a limit in time.
    replayed = {"time_limit": 2, "first_period": str(days[0]), "overdue_days": "none"}
    markets = dict.fromkeys(QUARTERS, market) | {STREAM: market_settings(replayed)}
    settings = configured.model_copy(
        update={"home": _home(configured), "markets": markets}
        | {"defaults": market_settings({}), "quiet_time": 0}
        | dict.fromkeys(("database_url", "dask_scheduler", "page_url"))
    )
    if not {"log_level", "log_format"} & configured.model_fields_set:
        settings = settings.model_copy(update={"log_level": "warning"})
    server = EmbeddedServer(settings.home)
    ours = server.start()
    try:
        with opened(settings) as engine:
            for name, reports in simulated_reports(date.today()).items():
                ingest(engine, name, reports, market.policy, LoadOptions(allow_removal=True))
            with engine.begin() as connection:  # those of an earlier demo
                deals.remove_all(connection, STREAM)
            known = stream.between(date.min, days[-1 - len(to_come)])
            ingest(engine, STREAM, known, markets[STREAM].policy, LoadOptions(allow_removal=True))
        for line in STORY:
            tell(line)
        variables = f"RISKGAP_HOME={shlex.quote(str(settings.home.expanduser().absolute()))}"
        if configured.database_url:
            variables += f" RISKGAP_DATABASE_URL= RISKGAP_CONFIG={os.devnull}"
        tell(f"Point a command at them like this: {variables} riskgap status")
        arrivals = {
            day: partial(ingest, engine, STREAM, stream.between(day, day), markets[STREAM].policy)
            for day in to_come
        }
        periods = QUARTERS | {STREAM: len(days) - len(to_come)}
        narration = partial(narrate, engine, periods, STREAM, arrivals)
        serve(settings, once, last=server.stop if ours else None, alongside=narration)
    finally:
        if ours:
            server.stop()


def simulated_reports(today: date) -> "dict[str, Reports]":
    from riskgap.intake.simulation import FundingShift, simulated_history, simulated_market

    shifting, calm = simulated_market(30, 3, 0.3), simulated_market(24, 0, 0.3)
    shift = FundingShift(borrowers=(13, 14, 17), lender=9)
    return {
        "demo": simulated_history(shifting, QUARTERS["demo"], today, shift),
        "demo-calm": simulated_history(calm, QUARTERS["demo-calm"], today),
    }


def simulated_stream(days: list[date]) -> "Reports":
    from riskgap.intake.simulation import FundingShift, simulated_deals, simulated_market

    shift = FundingShift(borrowers=(13, 14, 17), lender=9, periods=SHIFTED_DAYS)
    return simulated_deals(simulated_market(30, 3, 0.3), days, shift)


def _home(configured: "Settings") -> Path:
    """Simulated data never joins real markets, which the demo would assess by other settings."""
    import platformdirs

    if "home" in configured.model_fields_set:
        if not _holds_other_markets(configured):
            return configured.home
        tell(f"{configured.home} holds other markets, so the demo uses a home of its own.")
    return platformdirs.user_data_path("riskgap-demo")


def _holds_other_markets(configured: "Settings") -> bool:
    """A market that was renamed from one of the demo's counts as another."""
    from riskgap.storage import changes
    from riskgap.storage.queries import history
    from riskgap.storage.server.embedded import EmbeddedServer
    from riskgap.storage.server.store import opened

    if not (configured.home.expanduser() / "postgres").exists():
        return False
    server = EmbeddedServer(configured.home)
    ours = server.start()
    try:
        embedded = configured.model_copy(update={"database_url": None})
        with opened(embedded) as engine, engine.connect() as connection:
            waiting = changes.markets(connection)
            return not {*history.markets(connection), *waiting} <= {*QUARTERS, STREAM}
    finally:
        if ours:
            server.stop()
