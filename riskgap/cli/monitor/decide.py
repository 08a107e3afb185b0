"""`acknowledge`, `accept`, `succeed`, `retire`, `rename` and `undo`: decisions, on record."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from riskgap.cli.common.options import WHO, By, Config, MarketName, day_of
from riskgap.cli.common.output import say, tell
from riskgap.cli.monitor.loads import undo_load
from riskgap.errors import InputError

if TYPE_CHECKING:
    from riskgap.jobs.deciding import DecisionContext

Reason = Annotated[str | None, Option(help="Why, for the record.", metavar="TEXT")]
Person = Annotated[str | None, Option("--decided-by", help=WHO, metavar="NAME")]
QUEUED = "`riskgap run` examines the periods again."


def acknowledge(
    market: MarketName = None,
    alert: Annotated[
        str | None,
        Option(help="RiskgapDiverging or RiskgapRiskElevated. Default: both.", metavar="NAME"),
    ] = None,
    reason: Reason = None,
    person: By = None,
    config: Config = None,
) -> None:
    """End an episode that you have looked into. Its level becomes the new baseline."""
    from riskgap.jobs import deciding
    from riskgap.monitoring.signals import ALERTS, signal_named

    signal = None if alert is None else signal_named(alert)
    with _deciding(config, market, person, reason) as context:
        made = deciding.acknowledge(context, signal)
    for number, episode in made:
        say(
            f"Decision {number}: {ALERTS[episode.signal]} is acknowledged, {episode.rise:.1%} "
            f"above its baseline. The new baseline starts at {episode.last}."
        )


def accept(
    market: MarketName = None,
    period: Annotated[
        str | None,
        Option(help="Default: the first incomplete one after the current period.", metavar="DATE"),
    ] = None,
    reason: Reason = None,
    person: By = None,
    config: Config = None,
) -> None:
    """Accept an incomplete period as complete, as its reports stand now."""
    from riskgap.jobs import deciding

    with _deciding(config, market, person, reason) as context:
        number, day, shortfall = deciding.accept(context, day_of(period))
    lacking = sorted({*shortfall.lenders, *(shortfall.balance_sheets or ())})
    without = f", without {', '.join(lacking)}" if lacking else ""
    if not without and (share := shortfall.unreported_share or 0) >= 0.01:
        without = f", with {share:.0%} of the volume no longer reported"
    say(f"Decision {number}: {day} is accepted as complete{without}. {QUEUED}")


def succeed(
    banks: Annotated[
        list[str] | None, Argument(help="The codes that end.", show_default=False)
    ] = None,
    by: Annotated[str | None, Option(help="The code that takes over.", metavar="BANK")] = None,
    closed: Annotated[bool, Option("--closed", help="No bank takes over.")] = False,
    file: Annotated[
        Path | None, Option(help="A table with the columns bank and successor.", metavar="FILE")
    ] = None,
    encoding: Annotated[str | None, Option(help="Of that file.", metavar="NAME")] = None,
    period: Annotated[
        str | None,
        Option(help="The first it holds for. Default: after the bank's last.", metavar="DATE"),
    ] = None,
    market: MarketName = None,
    reason: Reason = None,
    person: Person = None,
    config: Config = None,
) -> None:
    """Record that banks have merged, changed their code, or closed."""
    from riskgap.intake.successors import read_successors
    from riskgap.jobs import deciding

    if (by is not None) + closed + bool(file) != 1 or bool(banks) == bool(file):
        raise InputError("give banks with either --by or --closed, or else only --file")
    successors = read_successors(file, encoding) if file else dict.fromkeys(banks or (), by)
    with _deciding(config, market, person, reason) as context:
        made = deciding.succeed(context, successors, day_of(period))
    for number, bank, since, last in made:
        fate = "is closed" if successors[bank] is None else f"is {successors[bank]!r}"
        say(f"Decision {number}: from {since} on, {bank!r} {fate}.")
        if last >= since:
            tell(f"warning: {bank!r} has a balance sheet for {last}. Is --period too early?")
    say(QUEUED)


def retire(
    market: MarketName = None,
    period: Annotated[
        list[str] | None,
        Option(help="A period whose reports have vanished. Repeatable.", metavar="DATE"),
    ] = None,
    vanished: Annotated[bool, Option("--vanished", help="Every such period.")] = False,
    missing: Annotated[
        bool, Option("--missing", help="The market has gone from the store altogether.")
    ] = False,
    reason: Reason = None,
    person: By = None,
    config: Config = None,
) -> None:
    """Stop watching a closed market, or periods that were deleted. The record stays."""
    from riskgap.jobs import deciding

    if not (market or period or vanished):
        raise InputError("give --period or --vanished, or just --market to retire all of it")
    if missing and (period or vanished):
        raise InputError("--missing retires a whole market: give it with --market alone")
    with _deciding(config, market, person, reason, missing=missing) as context:
        if period or vanished:
            days = [day for day in map(day_of, () if vanished else period or ()) if day]
            done = f"Retired {', '.join(map(str, deciding.retire_periods(context, days)))}."
        else:
            done = (
                f"Decision {deciding.retire_market(context)}: market {context.market!r} is "
                "retired, and raises no alert until it reports a later period."
            )
    say(done)


def rename(
    old: Annotated[str, Argument(help="The market's name.", show_default=False)],
    new: Annotated[str, Argument(help="Its new name.", show_default=False)],
    reason: Reason = None,
    person: By = None,
    config: Config = None,
) -> None:
    """Rename a market. Its reports, history and decisions follow."""
    from riskgap.jobs import renaming
    from riskgap.jobs.deciding import DecisionContext
    from riskgap.storage.names import check_name

    check_name(new)
    with _deciding(config, old, person, reason, renaming=True) as context:
        number, undone = renaming.rename(
            context,
            DecisionContext.open(context.connection, new, context.settings, context.signature),
        )
    say(f"Decision {number}: market {old!r} is now {new!r}. Rename it in your ETL and config too.")
    for one in undone:
        say(f"Decision {one}, a retirement, is undone: the other market was live, and stays so.")


def undo(
    decision: Annotated[
        int | None, Argument(help="As `history` lists them.", show_default=False)
    ] = None,
    load: Annotated[
        int | None, Option(help="A load instead, as `loads` lists them.", metavar="ID")
    ] = None,
    market: MarketName = None,
    reason: Reason = None,
    person: By = None,
    config: Config = None,
) -> None:
    """Undo a load, acknowledge, accept, succeed or a market's retirement. Both stay on record."""
    from riskgap.jobs import deciding

    if load is not None and decision is None:
        return undo_load(load, market, person, reason, config)
    if load is not None or decision is None:
        raise InputError("give either a decision's number or --load")
    with _deciding(config, market, person, reason) as context:
        deciding.undo(context, decision)
    return say(f"Decision {decision} is undone.")


@contextmanager
def _deciding(
    config: Path | None,
    market: str | None,
    person: str | None,
    reason: str | None,
    missing: bool = False,
    renaming: bool = False,
) -> Iterator["DecisionContext"]:
    from riskgap.config import load_settings
    from riskgap.jobs.deciding import DecisionContext
    from riskgap.storage import names
    from riskgap.storage.queries import history
    from riskgap.storage.server.store import opened
    from riskgap.storage.signature import Signature
    from riskgap.storage.status import StatusSettings, revisions

    settings = load_settings(config)
    with opened(settings) as engine, engine.begin() as connection:
        if market and missing:
            names.check_name(market)
            if market in revisions(connection):
                raise InputError(f"market {market!r} is not missing: retire it without --missing")
        else:
            market = history.one_market(connection, market)
        # A decision under a former name would fall on the market itself.
        renames = names.renames(connection)
        if not renaming and (present := renames.get(market)):
            raise InputError(
                f"market {market!r} has been renamed {present!r}. Delete the reports under the "
                "former name, or move them with `riskgap rename`"
            )
        configured = StatusSettings.of(settings.after_renames(renames).market(market))
        yield DecisionContext.open(connection, market, configured, Signature.of(person, reason))
