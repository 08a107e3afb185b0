"""`db`: looking after the store."""

import typer

from riskgap.cli.common.options import Config
from riskgap.cli.common.output import say

commands = typer.Typer(help="Migrate the store, print its URL, or stop it.", no_args_is_help=True)


@commands.command()
def upgrade(config: Config = None) -> None:
    """Create the schema, or migrate it to this release's."""
    from riskgap.config import load_settings
    from riskgap.storage.server.schema import head
    from riskgap.storage.server.store import opened

    with opened(load_settings(config)):
        say(f"The store is at revision {head()}.")


@commands.command()
def url(config: Config = None) -> None:
    """Print a URL that psql takes. Starts the embedded server if that is the store."""
    from riskgap.config import load_settings
    from riskgap.storage.server.store import opened, store_url

    settings = load_settings(config)
    if not settings.database_url:
        with opened(settings):  # so that the tables are there for psql
            pass
    print(store_url(settings))


@commands.command()
def stop(config: Config = None) -> None:
    """Stop the embedded server. Its data stays."""
    from riskgap.config import load_settings
    from riskgap.storage.server.embedded import EmbeddedServer

    stopped = EmbeddedServer(load_settings(config).home).stop()
    say("Stopped the embedded server." if stopped else "The embedded server is not running.")
