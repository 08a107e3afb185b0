"""`history`: a market's episodes, and each period's assessments."""

from typing import TYPE_CHECKING

from riskgap.cli.common.options import Config, Details, Json, MarketName, Period, day_of
from riskgap.cli.common.output import print_json, print_table, say
from riskgap.cli.common.sources import reading_store

if TYPE_CHECKING:
    from riskgap.storage.decisions import Decision
    from riskgap.storage.queries.history import MarketHistory, Version

LISTED = 100  # assessments, which are 25 years of quarters


def history(
    market: MarketName = None,
    period: Period = None,
    details: Details = False,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """List the episodes, then each period's assessments, the crossings and the decisions."""
    from riskgap.storage.queries.history import market_history, markets, one_market

    day = day_of(period)
    with reading_store(config) as connection:
        names = [one_market(connection, market)] if market else markets(connection)
        histories = [market_history(connection, name).only(day) for name in names]
    if as_json:
        print_json({"markets": [one.model_dump(mode="json") for one in histories]})
        return
    for one in histories:
        _print_history(one, details)
    if not histories:
        say("Nothing is assessed yet.")


def _print_episodes(past: "MarketHistory") -> None:
    from riskgap.monitoring.wording import event_sentence, past_episode_text, signal_sentence

    for signal in sorted(past.signals, key=lambda one: not one.episode):
        say(f"  {signal_sentence(signal)}")
    for heading, lines in (
        ("Earlier episodes", [past_episode_text(one) for one in past.episodes[::-1] if one.ended]),
        ("Alerts at the time", [*map(event_sentence, past.episode_events[::-1])]),
    ):
        if lines:
            say()
            say(f"  {heading}, newest first:")
        for line in lines:
            say(f"  {line}")
    say()


def _print_history(past: "MarketHistory", details: bool) -> None:
    from riskgap.assessment.estimate_wording import estimated_words
    from riskgap.assessment.wording import MEASURES, number, percent
    from riskgap.benchmark.solution import METHOD_VERSION
    from riskgap.monitoring.comparison import previous_versions
    from riskgap.monitoring.wording import crossing_sentence

    def moved(now: float | None, before: float | None) -> str:
        return "" if now is None or before is None else f"{now - before:+z.3f}"

    rows = []
    valid = [one for one in past.assessments if not one.void]
    befores = dict(zip(map(id, valid), previous_versions(valid), strict=True))
    for one in past.assessments:
        before = befores.get(id(one))
        notes = {
            "superseded": not one.is_current,
            f"improves {one.improved_from}": one.improved_from,
            "void: no benchmark was found": one.void,
            "cut short": one.assessment_id and one.gap is None,
            "incomplete": one.incomplete,
            estimated_words(one.estimated_volume_share): one.estimated,
            "tracked": one.search == "tracked",
            f"sheets of {one.balance_sheets_from}": one.balance_sheets_from,
            "unsettled": one.settled is False,
            "earlier method": one.method_version not in (None, METHOD_VERSION),
        }
        actual, benchmark, gap = _risks_and_gap(one)
        earlier, _, earlier_gap = _risks_and_gap(before) if before else (None, None, None)
        limited = one.peak_gap_ratio_within_limits if one.measure == "peak_debtrank" else None
        rows.append(
            [
                *(one.period, one.assessment_id or "–", f"{one.created_at:%Y-%m-%d %H:%M}"),
                ", ".join(note for note, holds in notes.items() if holds),
                MEASURES[one.measure or "peak_debtrank"],
                *(number(actual), moved(actual, earlier), number(benchmark)),
                *(number(gap), moved(gap, earlier_gap)),
                *(percent(None if one.void else share) for share in (one.avoidable_share, limited)),
            ]
        )
    say(f"{past.market}:")
    _print_episodes(past)
    headings = ["Period", "Id", "Made", "Note", "Measure", "Actual", "Moved", "Benchmark"]
    headings += ["Gap", "Moved", "Avoidable", "In limits"]
    print_table(headings, rows if details else rows[-LISTED:], words=5, keys=2)
    if rows[LISTED:] and not details:
        say(f"--details adds the {len(rows) - LISTED:,} earlier ones, and --period gives any one.")
    say()
    for period in past.periods:
        if period.reason:
            say(f"{period.period} {period.state}: {period.reason}")
    for crossing in past.crossings:
        say(crossing_sentence(crossing))
    for one_decision in past.decisions:
        say(_decision_sentence(one_decision))
    for change in past.policy_changes:
        settings = ", ".join(f"{name} = {value}" for name, value in change.settings.items())
        say(f"Data settings ({change.created_at:%Y-%m-%d} by {change.made_by}): {settings}.")


def _risks_and_gap(version: "Version") -> tuple[float | None, float | None, float | None]:
    actual, benchmark = version.risks
    if actual is None or benchmark is None or version.void or version.gap is None:
        return actual, None, None
    return actual, benchmark, actual - benchmark


def _decision_sentence(decision: "Decision") -> str:
    from riskgap.monitoring.signals import ALERTS

    alert = ALERTS[decision.signal] if decision.signal else None
    period, lacking = decision.period, decision.shortfall and decision.shortfall.lenders
    fate = "is closed" if decision.successor is None else f"is {decision.successor!r}"
    what = {
        "accept": f"{period} is accepted as complete"
        + (f", without {', '.join(lacking)}" if lacking else ""),
        "succeed": f"from {period} on, {decision.bank!r} {fate}",
        "retire_period": f"{period} is retired",
        "retire_market": "the market is retired",
        "rename": f"{decision.market!r} is renamed {decision.successor!r}",
        "acknowledge": f"{alert} is acknowledged, and its baseline starts anew at {period}",
        "undo": f"decision {decision.undoes} is undone",
    }[decision.kind]
    made = f"{decision.created_at:%Y-%m-%d} by {decision.made_by}"
    return f"Decision {decision.id} ({made}): {what}. {decision.reason or ''}".strip()
