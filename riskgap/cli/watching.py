"""`status` and `history`: what the store holds."""

from typing import TYPE_CHECKING

from riskgap.cli.options import Config, Json, MarketName, Period, day_of
from riskgap.cli.output import print_findings, print_json, print_table, say
from riskgap.cli.sources import reading_store

if TYPE_CHECKING:
    from riskgap.storage.history import MarketHistory
    from riskgap.storage.status import Crossing, MarketStatus

LISTED_PROBLEMS = 8


def status(market: MarketName = None, as_json: Json = False, config: Config = None) -> None:
    """Show each market's latest assessment and its problems."""
    from riskgap.report.wording import number, percent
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
    print_table(
        ["Market", "Period", "Alert", "Actual", "Benchmark", "Gap", "Gap ratio", "Change"],
        (
            [
                m.market + " (estimated)" * m.estimated,
                m.period or "–",
                m.level or "–",
                *(number(n.debtrank if n else None, 6) for n in (m.actual, m.benchmark)),
                number(m.gap, 6) + " (stale)" * m.gap_stale,
                percent(m.gap_ratio),
                "–" if m.gap_ratio_change is None else f"{m.gap_ratio_change:+.1%}",
            ]
            for m in markets
        ),
        words=3,
    )
    for one in markets:
        _print_details(one)
    if waiting:
        say(f"Changed periods that wait for `riskgap run`: {len(waiting)}.")
    elif not markets:
        say("The store holds no reports. Load some with `riskgap ingest`, or try `riskgap demo`.")


def history(
    market: MarketName = None, period: Period = None, as_json: Json = False, config: Config = None
) -> None:
    """List each period's assessments. Shows how the figures moved, and threshold crossings."""
    from riskgap.storage.history import market_history, markets, one_market

    day = day_of(period)
    with reading_store(config) as connection:
        names = [one_market(connection, market)] if market else markets(connection)
        histories = [market_history(connection, name).only(day) for name in names]
    if as_json:
        print_json({"markets": [one.model_dump(mode="json") for one in histories]})
        return
    for one in histories:
        _print_history(one)
    if not histories:
        say("Nothing is assessed yet.")


def _print_details(status: "MarketStatus") -> None:
    from riskgap.report.wording import proof_sentences

    say()
    say(f"{status.market}:")
    lines = proof_sentences(status.proof) if status.proof else []
    if status.gap_stale:
        lines.append(f"The gap is that of earlier reports ({status.gap_period}).")
    if unsolved := status.periods.get("measured"):
        lines.append(f"Periods that wait for a benchmark: {unsolved}.")
    if status.warehouse and status.warehouse.error:
        lines.append(f"The warehouse failed: {status.warehouse.error}")
    lines += [f"{p.period} {p.state}: {p.reason}" for p in status.problems[-LISTED_PROBLEMS:]]
    for line in (*lines, *map(_crossing, status.crossings[-3:])):
        say(f"  {line}")
    if status.quality:
        print_findings(status.quality.findings, f"  {status.period} ")
    if status.latest and status.latest.period != status.period:
        told = {problem.reason for problem in status.problems}
        untold = (f for f in status.latest.findings if f.message not in told)
        print_findings(untold, f"  {status.latest.period} ")


def _print_history(past: "MarketHistory") -> None:
    from riskgap.report.wording import number, percent

    def moved(now: float | None, before: float | None) -> str:
        return "" if now is None or before is None else f"{now - before:+.4f}"

    rows, before = [], None
    for one in past.assessments:
        notes = {
            "superseded": not one.is_current,
            "incomplete": one.incomplete,
            "estimated": one.estimated,
        }
        actual, gap = (before.actual, before.gap) if before else (None, None)
        rows.append(
            [
                *(one.period, one.assessment_id or "–", f"{one.created_at:%Y-%m-%d %H:%M}"),
                ", ".join(note for note, holds in notes.items() if holds),
                *(number(one.actual, 6), moved(one.actual, actual), number(one.benchmark, 6)),
                *(number(one.gap, 6), moved(one.gap, gap), percent(one.gap_ratio)),
            ]
        )
        before = before if one.incomplete else one
    say(f"{past.market}:")
    headings = [
        "Period",
        "Id",
        "Made",
        "Note",
        "Actual",
        "Moved",
        "Benchmark",
        "Gap",
        "Moved",
        "Ratio",
    ]
    print_table(headings, rows, words=4)
    say()
    for period in past.periods:
        if period.reason:
            say(f"{period.period} {period.state}: {period.reason}")
    for crossing in past.crossings:
        say(_crossing(crossing))


def _crossing(crossing: "Crossing") -> str:
    levels = f"from {crossing.from_level} to {crossing.to_level}"
    return f"{crossing.period} crossed {levels}, at a gap ratio of {crossing.gap_ratio:.1%}."
