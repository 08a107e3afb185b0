"""`demo`: the daemon, on simulated reports."""

from datetime import date
from typing import Annotated

from typer import Option

from riskgap.cli.common.options import Objective, WorkLimit
from riskgap.cli.common.output import tell
from riskgap.cli.common.serving import Interval, Listen, Once, exit_on_signal, serve

QUARTERS = 8
# Each market's banks, and how its lending is scaled at first and at last. The first raises alerts.
MARKETS = {"demo": (70, (0.7, 2.1)), "demo-calm": (24, (0.6, 0.25))}
SCENARIOS = {"Each bank alone": {}, "Outside assets lose 2%": {"shock": 0.02}}


def demo(
    listen: Listen = None,
    poll_interval: Interval = None,
    time_limit: Annotated[float, Option(help="Seconds for each quarter.", metavar="SECONDS")] = 4,
    work_limit: WorkLimit = None,
    objective: Objective = None,
    once: Once = False,
) -> None:
    """Try it on two simulated markets. Runs the daemon on the embedded PostgreSQL."""
    exit_on_signal()
    from riskgap.config import load_settings, market_settings
    from riskgap.jobs.ingestion import ingest
    from riskgap.simulation import simulated_history
    from riskgap.storage.server.embedded import EmbeddedServer
    from riskgap.storage.server.store import opened

    # Simulated data never goes into a real store, whatever RISKGAP_DATABASE_URL says.
    settings = load_settings(listen=listen, poll_interval=poll_interval)
    limits = {"time_limit": time_limit, "work_limit": work_limit}
    market = market_settings(
        limits | {"objective": objective or "debtrank", "scenarios": SCENARIOS}
    )
    markets = {**settings.markets, **dict.fromkeys(MARKETS, market)}
    settings = settings.model_copy(
        update={"database_url": None, "markets": markets, "quiet_time": 1}
    )
    server = EmbeddedServer(settings.home)
    ours = server.start()
    try:
        with opened(settings) as engine:
            for name, (banks, lending) in MARKETS.items():
                reports = simulated_history(banks, QUARTERS, date.today(), lending=lending)
                ingest(engine, name, reports, market.policy)
        tell(f"Loaded {QUARTERS} quarters of two simulated markets. Ctrl-C stops the demo.")
        serve(settings, once, last=server.stop if ours else None)
    finally:
        if ours:
            server.stop()
