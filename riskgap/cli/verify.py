"""`verify`: recomputing what is stored, or a bundle."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from riskgap.cli.common.options import AssessmentId, Config, Json, MarketName, Period, day_of
from riskgap.cli.common.output import print_json, say
from riskgap.cli.common.sources import reading_store
from riskgap.errors import InputError, RiskgapError

if TYPE_CHECKING:
    import sqlalchemy as sa

LISTED_FAULTS = 20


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

    With no argument it checks the latest assessment of each market, and the status that the
    metrics serve. No solver is run, so the bounds are checked for consistency only.
    """
    from riskgap.jobs.judging.audit import status_faults
    from riskgap.report.verification import bundle_remarks, verify_bundle, verify_stored

    if bundle:
        if market or period or assessment_id or everything:
            raise InputError("give either a bundle or flags that choose from the store")
        results = {str(bundle): verify_bundle(bundle)}
    else:
        with reading_store(config) as connection:
            chosen = _chosen(connection, market, period, assessment_id, everything)
            results = {f"assessment {one}": verify_stored(connection, one) for one in chosen}
            statuses = {
                f"status of {name}": status_faults(connection, name)
                for name in _markets(connection, market, assessment_id)
            }
            results |= {name: faults for name, faults in statuses.items() if faults}
    remarks = bundle_remarks(bundle) if bundle else []
    if as_json:
        print_json({"verified": not any(results.values()), "faults": results, "remarks": remarks})
    for name, faults in () if as_json else results.items():
        say(f"{name}: {'DIFFERS' if faults else 'every figure recomputes, and all is feasible'}")
        for fault in faults[:LISTED_FAULTS]:
            say(f"  {fault}")
    for remark in () if as_json else remarks:
        say(f"note: {remark}")
    if count := sum(map(len, results.values())):
        raise RiskgapError(f"verification failed; differences found: {count:,}")


def _markets(
    connection: "sa.Connection", market: str | None, assessment_id: int | None
) -> list[str]:
    from riskgap.storage import history

    if market:
        return [history.one_market(connection, market)]
    return history.markets(connection) if assessment_id is None else []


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
