"""`status`: where each market stands."""

from typing import TYPE_CHECKING

from riskgap.cli.common.options import Config, Json, MarketName
from riskgap.cli.common.output import print_findings, print_json, print_table, say
from riskgap.cli.common.sources import reading_store

if TYPE_CHECKING:
    from riskgap.storage.status import MarketStatus

LISTED_PROBLEMS = 8


def status(market: MarketName = None, as_json: Json = False, config: Config = None) -> None:
    """Show each market's latest assessment and its problems."""
    from riskgap.storage import changes
    from riskgap.storage.history import one_market
    from riskgap.storage.status import load_statuses

    with reading_store(config) as connection:
        markets = load_statuses(connection, [one_market(connection, market)] if market else None)
        waiting = [c for c in changes.pending(connection) if market in (None, c.market)]
    if as_json:
        pending = [{"market": change.market, "period": str(change.period)} for change in waiting]
        print_json({"markets": [m.model_dump(mode="json") for m in markets], "pending": pending})
        return
    headings = ["Market", "Period", "Alert", "Measure", "Actual", "Benchmark", "Gap", "Gap ratio"]
    headings += ["Change", "Peak gap", "Peak ratio", "Its change"]
    print_table(headings, map(_status_row, markets), words=4, keys=1)
    for one in markets:
        _print_details(one)
    if waiting:
        say(f"Changed periods that wait for `riskgap run`: {len(waiting)}.")
    elif not markets:
        say("The store holds no reports. Load some with `riskgap ingest`, or try `riskgap demo`.")


def _status_row(status: "MarketStatus") -> list[object]:
    from riskgap.report.wording import MEASURES, number, percent

    def change(size: float | None) -> str:
        return "–" if size is None else f"{size:+.1%}"

    objective = status.objective or "debtrank"
    return [
        status.market + " (estimated)" * status.estimated,
        status.period or "–",
        status.level or "–",
        MEASURES[objective],
        *(number(getattr(n, objective, None), 6) for n in (status.actual, status.benchmark)),
        number(status.gap, 6) + " (stale)" * status.gap_stale,
        *(percent(status.gap_ratio), change(status.gap_ratio_change)),
        number(status.peak_gap, 6),
        *(percent(status.peak_gap_ratio), change(status.peak_gap_ratio_change)),
    ]


def _print_details(status: "MarketStatus") -> None:
    from riskgap.report.wording import HIDDEN_RISK, crossing_sentence, gap_meanings, proof_sentences

    say()
    say(f"{status.market}:")
    lines = gap_meanings(status.objective, status.method_version) if status.objective else []
    lines += proof_sentences(status.proof) if status.proof else []
    if status.thresholds.hides_risk(status.objective, status.gap_ratio, status.peak_gap_ratio):
        lines.append(HIDDEN_RISK)
    if status.gap_stale:
        lines.append(f"The gap is that of earlier reports ({status.gap_period}).")
    if unsolved := status.periods.get("measured"):
        lines.append(f"Periods that wait for a benchmark: {unsolved}.")
    if status.warehouse and status.warehouse.error:
        lines.append(f"The warehouse failed: {status.warehouse.error}")
    lines += [f"{p.period} {p.state}: {p.reason}" for p in status.problems[-LISTED_PROBLEMS:]]
    for line in (*lines, *map(crossing_sentence, status.crossings[-3:])):
        say(f"  {line}")
    if status.quality:
        print_findings(status.quality.findings, f"  {status.period} ")
    if status.latest and status.latest.period != status.period:
        told = {problem.reason for problem in status.problems}
        untold = (f for f in status.latest.findings if f.message not in told)
        print_findings(untold, f"  {status.latest.period} ")
