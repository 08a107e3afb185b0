"""`db` and `reassess`: looking after the store."""

from typing import Annotated

import typer

from riskgap.cli.options import Config, MarketName, day_of
from riskgap.cli.output import say

commands = typer.Typer(help="Migrate the store, print its URL, or stop it.", no_args_is_help=True)


@commands.command()
def upgrade(config: Config = None) -> None:
    """Create the schema, or migrate it to this release's."""
    from riskgap.config import load_settings
    from riskgap.storage.schema import head
    from riskgap.storage.store import opened

    with opened(load_settings(config)):
        say(f"The store is at revision {head()}.")


@commands.command()
def url(config: Config = None) -> None:
    """Print a URL that psql takes. Starts the embedded server if that is the store."""
    from riskgap.config import load_settings
    from riskgap.storage.store import opened, store_url

    settings = load_settings(config)
    if not settings.database_url:
        with opened(settings):  # so that the tables are there for psql
            pass
    print(store_url(settings))


@commands.command()
def stop(config: Config = None) -> None:
    """Stop the embedded server. Its data stays."""
    from riskgap.config import load_settings
    from riskgap.storage.embedded import EmbeddedServer

    stopped = EmbeddedServer(load_settings(config).home).stop()
    say("Stopped the embedded server." if stopped else "The embedded server is not running.")


def reassess(
    market: MarketName = None,
    period: Annotated[
        str | None, typer.Option(help="Only this period (default: all).", metavar="DATE")
    ] = None,
    config: Config = None,
) -> None:
    """Have unchanged reports solved again. Use it after a failure, or to give them more time."""
    from riskgap.config import load_settings
    from riskgap.storage import history, periods
    from riskgap.storage.store import opened

    with opened(load_settings(config)) as engine, engine.begin() as connection:
        market = history.one_market(connection, market)
        count = periods.request_solves(connection, market, day_of(period))
    if not count:
        raise history.NotFoundError(f"market {market!r} has no such period with figures")
    say(f"Periods queued for `riskgap run`: {count}.")
