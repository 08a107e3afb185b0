"""Running the daemon until it is stopped."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

from typer import Option

from riskgap.cli.common.output import show_link, tell
from riskgap.common.logs import configure_logging

if TYPE_CHECKING:
    from riskgap.config import Settings
    from riskgap.daemon.server import HttpServer

WARM_UP_AFTER = 20  # seconds; the first cycle has the machine until then

Listen = Annotated[
    str | None, Option(help="Where to serve (default 127.0.0.1:19808).", metavar="HOST:PORT")
]
Interval = Annotated[
    float | None, Option(help="Seconds between polls of the store (default 2).", metavar="SECONDS")
]
Once = Annotated[bool, Option("--once", help="Assess what is outstanding, then exit.")]


def exit_on_signal() -> None:
    """Until the daemon has a handler of its own."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))


def serve(
    settings: "Settings",
    once: bool,
    last: Callable[[], object] | None = None,
    improve: bool = False,
    alongside: "Callable[[HttpServer | None], object] | None" = None,
) -> None:
    """Run the daemon until a signal stops it, and then end the process.

    Args:
        settings: Those of the daemon and of its markets.
        once: Serve nothing, and stop when all is assessed.
        last: Called after the daemon has stopped, just before the process ends.
        improve: With `once`, also search on for better benchmarks.
        alongside: Runs in a thread once the daemon is up, and is given the page's server.
    """
    import structlog

    from riskgap.daemon.service import Service

    configure_logging(settings.log_format, settings.log_level)
    log, server = structlog.get_logger("riskgap"), None
    if not once:
        from riskgap.daemon.access import Access
        from riskgap.daemon.app import create_app
        from riskgap.daemon.server import HttpServer
        from riskgap.daemon.workload import Workload
        from riskgap.web.pages.site import warm_up

        access = Access.of(settings)
    service = Service(settings, once, improve)
    if not once:
        workload = Workload(service.url)
        server = HttpServer(create_app(workload, service.state, settings, access), access, settings)
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: service.stopping.set())
    service.start()
    if server:
        service.loaded.wait(2)  # so that the first scrape has the stored figures
        server.start()
        log.info("listening", url=server.url, token_file=str(access.own_token_file or ""))
        threading.Timer(WARM_UP_AFTER, workload.warm_up, [warm_up]).start()
    if alongside:
        threading.Thread(target=alongside, args=[server], daemon=True).start()
    elif server:
        show_link("Open the page: ", server.link())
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
