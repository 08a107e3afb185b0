"""`report`, `export` and `verify`: stored assessments for others to read and check."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from riskgap.cli.options import AssessmentId, Config, Json, MarketName, Period, day_of
from riskgap.cli.output import print_json, say
from riskgap.cli.sources import reading_store
from riskgap.errors import InputError, RiskgapError

if TYPE_CHECKING:
    import sqlalchemy as sa

LISTED_FAULTS = 20


def report(
    out: Annotated[Path, Option(help="The file to write.", metavar="FILE")] = Path("report.html"),
    market: Annotated[str | None, Option(help="Only this market.", metavar="NAME")] = None,
    period: Annotated[str | None, Option(help="The period to open on.", metavar="DATE")] = None,
    periods: Annotated[int, Option(min=1, help="How many periods of each market.")] = 12,
    config: Config = None,
) -> None:
    """Write the page as one self-contained HTML file."""
    from riskgap.report.stored import report_page
    from riskgap.report.writing import write_files

    out = out / "report.html" if out.is_dir() or not out.suffix else out
    with reading_store(config) as connection:
        write_files({out: report_page(connection, market, day_of(period), periods)})
    say(f"Wrote {out}.")


def export(
    out: Annotated[Path, Option(help="The folder to write.", metavar="DIR", show_default=False)],
    market: MarketName = None,
    period: Period = None,
    assessment_id: AssessmentId = None,
    config: Config = None,
) -> None:
    """Write an assessment with its input, for an auditor."""
    from riskgap.report.bundle import write_bundle
    from riskgap.report.stored import exported_page
    from riskgap.storage import history

    with reading_store(config) as connection:
        chosen = history.solved_id(connection, market, day_of(period), assessment_id)
        stored = history.find(connection, assessment_id=chosen)
        write_bundle(stored.assessment, out, exported_page(connection, stored))
    say(f"Wrote assessment {chosen} to {out}.")


def verify(
    bundle: Annotated[
        Path | None, Argument(help="A folder from `export` or `analyse --out`.", show_default=False)
    ] = None,
    market: MarketName = None,
    period: Period = None,
    assessment_id: AssessmentId = None,
    everything: Annotated[bool, Option("--all", help="Every assessment ever stored.")] = False,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Recompute an assessment, and fail on any difference.

    With no argument it checks the latest assessment of each market. No solver is run, so the
    bounds are checked for consistency only.
    """
    from riskgap.report.verification import verify_bundle, verify_stored

    if bundle:
        if market or period or assessment_id or everything:
            raise InputError("give either a bundle or flags that choose from the store")
        results = {str(bundle): verify_bundle(bundle)}
    else:
        with reading_store(config) as connection:
            chosen = _chosen(connection, market, period, assessment_id, everything)
            results = {f"assessment {one}": verify_stored(connection, one) for one in chosen}
    if as_json:
        print_json({"verified": not any(results.values()), "faults": results})
    for name, faults in () if as_json else results.items():
        say(f"{name}: {'DIFFERS' if faults else 'every figure recomputes, and all is feasible'}")
        for fault in faults[:LISTED_FAULTS]:
            say(f"  {fault}")
    if count := sum(map(len, results.values())):
        raise RiskgapError(f"verification failed; differences found: {count:,}")


def _chosen(
    connection: "sa.Connection",
    market: str | None,
    period: str | None,
    assessment_id: int | None,
    everything: bool,
) -> list[int]:
    from riskgap.storage import history

    if not everything and (market or period or assessment_id is not None):
        return [history.solved_id(connection, market, day_of(period), assessment_id)]
    chosen = []
    for name in [history.one_market(connection, market)] if market else history.markets(connection):
        past = history.market_history(connection, name).only(day_of(period))
        latest = history.headline([p for p in past.periods if p.assessment_id])
        chosen += [p.assessment_id for p in (past.assessments if everything else [latest]) if p]
    if not any(chosen):
        raise InputError("the store holds no assessment to verify")
    return [one for one in chosen if one]
