"""`run`: the daemon."""

from typing import Annotated, Literal

from typer import Option

from riskgap.cli.common.limit_flags import WithinLimits
from riskgap.cli.common.options import Config, Solving, grouped
from riskgap.cli.common.serving import Interval, Listen, Once, exit_on_signal, serve
from riskgap.errors import InputError


@grouped
def run(
    solving: Solving,
    within_limits: WithinLimits = None,
    listen: Listen = None,
    poll_interval: Interval = None,
    once: Once = False,
    improve: Annotated[
        bool, Option("--improve", help="With --once: also search on for better benchmarks.")
    ] = False,
    allow_unauthenticated: Annotated[
        bool | None,
        Option("--allow-unauthenticated", help="Serve everyone, without a token."),
    ] = None,
    log_format: Annotated[Literal["text", "json"] | None, Option(help="Of the log.")] = None,
    config: Config = None,
) -> None:
    """Run the daemon. It assesses what changes in the store, and serves /metrics and the page."""
    if improve and not once:
        raise InputError("--improve needs --once. A daemon improves on its improve_schedule")
    exit_on_signal()
    from riskgap.config import load_settings

    settings = load_settings(
        config,
        listen=listen,
        poll_interval=poll_interval,
        allow_unauthenticated=allow_unauthenticated or None,
        log_format=log_format,
        within_limits=within_limits,
        **vars(solving),
    )
    serve(settings, once, improve=improve)
