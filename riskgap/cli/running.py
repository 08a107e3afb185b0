"""`run` and `demo`: the daemon."""

import os
import signal
import sys
import time
from collections.abc import Callable
from datetime import date
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from riskgap.cli.options import Config, Objective, Solving, WorkLimit, grouped
from riskgap.cli.output import tell
from riskgap.logs import configure_logging

if TYPE_CHECKING:
    from riskgap.config import Settings

Listen = Annotated[
    str | None, Option(help="Where to serve (default 127.0.0.1:19808).", metavar="HOST:PORT")
]
Interval = Annotated[
    float | None, Option(help="Seconds between polls of the store (default 5).", metavar="SECONDS")
]
Once = Annotated[bool, Option("--once", help="Assess what is outstanding, then exit.")]
DEMO_MARKET, DEMO_BANKS, DEMO_QUARTERS = "demo", 70, 8


@grouped
def run(
    solving: Solving,
    listen: Listen = None,
    poll_interval: Interval = None,
    once: Once = False,
    allow_unauthenticated: Annotated[
        bool | None,
        Option("--allow-unauthenticated", help="Serve beyond loopback without a token."),
    ] = None,
    log_format: Annotated[Literal["text", "json"] | None, Option(help="Of the log.")] = None,
    config: Config = None,
) -> None:
    """Run the daemon. It assesses what changes in the store, and serves /metrics and the page."""
    _exit_on_signal()
    from riskgap.config import load_settings

    settings = load_settings(
        config,
        listen=listen,
        poll_interval=poll_interval,
        allow_unauthenticated=allow_unauthenticated or None,
        log_format=log_format,
        **vars(solving),
    )
    _serve(settings, once)


def demo(
    listen: Listen = None,
    poll_interval: Interval = None,
    time_limit: Annotated[float, Option(help="Seconds for each quarter.", metavar="SECONDS")] = 4,
    work_limit: WorkLimit = None,
    objective: Objective = None,
    once: Once = False,
) -> None:
    """Try it on a simulated market. Runs the daemon on the embedded PostgreSQL."""
    _exit_on_signal()
    from riskgap.config import load_settings, market_settings
    from riskgap.jobs.ingestion import ingest
    from riskgap.simulation import simulated_history
    from riskgap.storage.embedded import EmbeddedServer
    from riskgap.storage.store import opened

    # Simulated data never goes into a real store, whatever RISKGAP_DATABASE_URL says.
    settings = load_settings(listen=listen, poll_interval=poll_interval)
    limits = {"time_limit": time_limit, "work_limit": work_limit}
    market = market_settings(limits | {"objective": objective or "debtrank"})
    markets = {**settings.markets, DEMO_MARKET: market}
    settings = settings.model_copy(
        update={"database_url": None, "markets": markets, "quiet_time": 1}
    )
    server = EmbeddedServer(settings.home)
    ours = server.start()
    try:
        with opened(settings) as engine:
            reports = simulated_history(DEMO_BANKS, DEMO_QUARTERS, date.today())
            ingest(engine, DEMO_MARKET, reports, market.policy)
        tell(f"Loaded {DEMO_QUARTERS} quarters of a simulated market. Ctrl-C stops the demo.")
        _serve(settings, once, last=server.stop if ours else None)
    finally:
        if ours:
            server.stop()


def _exit_on_signal() -> None:
    """Until the daemon has a handler of its own."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))


def _serve(settings: "Settings", once: bool, last: Callable[[], object] | None = None) -> None:
    import structlog

    from riskgap.daemon.service import Service
    from riskgap.storage.connection import engine_for

    configure_logging(settings.log_format, settings.log_level)
    log, server = structlog.get_logger("riskgap"), None
    if not once:
        from riskgap.daemon.access import Access
        from riskgap.daemon.app import create_app
        from riskgap.daemon.server import HttpServer

        access = Access.of(settings)
    service = Service(settings)
    if not once:
        # A pool of its own, so that readers cannot starve the leader's heartbeat.
        app = create_app(engine_for(service.url), service.state, settings, access)
        server = HttpServer(app, access, settings)
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: service.stopping.set())
    service.start(once)
    if server:
        service.loaded.wait(2)  # so that the first scrape has the stored figures
        server.start()
        log.info("listening", url=server.url)
    while not service.stopping.is_set():
        time.sleep(0.05)
    service.stop()
    if server:
        server.stop()
    if last:
        last()
    if service.fatal:
        tell(f"error: {service.fatal}")
    log.info("stopped")
    # A job that is stuck on the database would hold up an ordinary exit. It writes only in
    # transactions, so nothing is left half done.
    os._exit(1 if service.fatal else 0)
