"""`status`: where each market stands."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from riskgap.cli.common.options import Config, Details, Json, MarketName
from riskgap.cli.common.output import (
    READING_WIDTH,
    print_answers,
    print_json,
    print_table,
    say,
    say_wrapped,
)
from riskgap.cli.common.sources import reading_store
from riskgap.cli.monitor.status_of_jobs import as_it_stands, print_jobs

if TYPE_CHECKING:
    import sqlalchemy as sa

    from riskgap.monitoring.alerts import Alert
    from riskgap.monitoring.answer import PeriodAnswer
    from riskgap.monitoring.status import MarketStatus
    from riskgap.storage.queries.watch import MarketWatch

SCREEN = 24  # lines
LISTED_PROBLEMS, LISTED_CROSSINGS = 8, 3
JOBS_WITH_ALERTS = ("verify", "warehouse")
EMPTY_STORE = "The store holds no reports. Load some with `riskgap ingest`, or try `riskgap demo`."
DEBTRANK_MEANING = (
    "A bank's DebtRank is the share of the other banks' equity that its default would destroy, "
    "weighted by their lending. A market's is the sum over its banks, so it can exceed 1."
)
SHARE_MEANING = (
    "The benchmark is the safest such network found. The avoidable share is the gap over the "
    "actual risk."
)
LIMITS_MEANING = (
    "In limits is that share where no loan may be taken above its large-exposure limit, and none "
    "that is above it may grow."
)
BASELINE_MEANING = (
    "A baseline is the market's own usual level: of its risk, or of its divergence, which is its "
    "risk relative to the benchmark's."
)


def status(
    market: MarketName = None,
    details: Details = False,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Show how each market stands. It says what is avoidable, what changed, and who drove it."""
    from riskgap.storage.queries.history import one_market
    from riskgap.storage.queries.watch import read_watch

    with reading_store(config) as connection:
        watch = read_watch(connection, [one_market(connection, market)] if market else None)
        ranked = [one for one in watch.worst_first() if one.status and not as_json]
        answers = [_answer(connection, one.status) for one in ranked if one.status]
    markets = list(watch.statuses.values())
    alerts = watch.of(market).alerts if market else watch.alerts
    waiting = [
        {"market": name, "period": str(period)}
        for name, periods in watch.waiting.items()
        for period in periods
        if market in (None, name)
    ]
    jobs = [
        as_it_stands(job, not watch.trouble)
        for job in watch.jobs
        if market is None or job.market in (None, market)
    ]
    if as_json:
        print_json(
            {
                "markets": [m.model_dump(mode="json") for m in markets],
                "pending": waiting,
                "alerts": [alert.model_dump() for alert in alerts],
                "daemon_at_work": not watch.trouble,
                "jobs": [job.model_dump(mode="json") for job in jobs],
            }
        )
        return
    failed = [job for job in jobs if job.succeeded is False and job.name not in JOBS_WITH_ALERTS]
    known = {one.market for one in ranked}
    attention = [_alert_line(one, named=True) for one in alerts if one.market not in known]
    attention += [f"The job {job.name} failed." for job in failed]
    if watch.trouble and (markets or waiting):
        attention.append(watch.trouble)
    if waiting:
        attention.append(f"Changed periods that wait for `riskgap run`: {len(waiting)}.")
    if len(ranked) > 1 or details:
        _print_markets(ranked)
    for one, answer in zip(ranked, answers, strict=True):
        if len(ranked) > 1 or details:
            say()
        _print_market(one, answer, attention if len(ranked) == 1 else [], details)
    if attention and len(ranked) != 1:
        say()
        print_answers({"Store": attention})
    if details:
        print_jobs(jobs)
    if details and (terms := _terms(markets)):
        say()
        _print_section("Terms", terms)
    if not (markets or waiting):
        say_wrapped(EMPTY_STORE, hanging=0)


def _answer(connection: "sa.Connection", status: "MarketStatus") -> "PeriodAnswer":
    """Of the period whose gap is the market's."""
    from riskgap.monitoring.answer import PeriodAnswer, about_later_reports, answer_for
    from riskgap.storage.queries import history
    from riskgap.storage.queries.past import past_of

    if not (day := status.gap_period or status.period):
        return PeriodAnswer(["There are no figures."], data=[*about_later_reports(status)])
    past = past_of(
        connection, status.market, history.period_figures(connection, status.market), day
    )
    found = history.find(connection, status.market, day, status.assessment_id)
    return answer_for(found.assessment, past, status)


def _print_market(
    watch: "MarketWatch", answer: "PeriodAnswer", of_store: list[str], details: bool
) -> None:
    status = watch.status
    assert status
    day = status.gap_period or status.period
    say_wrapped(f"{watch.market}{f', {day}' if day else ''}: {watch.standing}")
    own = [alert for alert in watch.alerts if alert.market]
    alerts = [*map(_alert_line, own)] if details else _alerts_briefly(own)
    if status.retired:
        alerts = ["It is retired, so it raises no alert until it reports a later period."]
    sections = answer.by_question | {"Alerts": alerts or ["None."]}
    if of_store:
        sections["Store"] = of_store
    if details:
        sections["Details"] = [*_market_lines(status)]
    print_answers(sections, None if details else SCREEN - 2)


def _alerts_briefly(alerts: list["Alert"]) -> list[str]:
    """All are named first, in case the screen is full. The answer has told of the episodes."""
    if not alerts:
        return []
    names = ", ".join(dict.fromkeys(alert.name for alert in alerts))
    return [f"{names}.", *(alert.text for alert in alerts if not alert.signal)]


def _print_section(heading: str, lines: Iterable[str]) -> None:
    say_wrapped(f"{heading}:")
    for line in lines:
        say_wrapped(line, indent=2)


def _alert_line(alert: "Alert", named: bool = False) -> str:
    market = f"{alert.market}: " if alert.market and named else ""
    return f"{market}{alert.severity.upper()} {alert.name}: {alert.text}"


def _print_markets(watches: list["MarketWatch"]) -> None:
    from riskgap.assessment.wording import MEASURES, number, percent

    markets, levels = [one.status for one in watches if one.status], [w.standing for w in watches]
    words = ["Market", "Period", "Alert", "Measure"]
    rows = (
        [
            *(one.market + "*" * one.estimated, one.period or "–", level),
            MEASURES[one.measure] if one.measure else "–",
            number(one.avoidable_risk) + " (stale)" * one.gap_stale,
            percent(one.avoidable_share),
            percent(one.within_limits.avoidable_share if one.within_limits else None),
        ]
        for one, level in zip(markets, levels, strict=True)
    )
    headings = [*words, "Gap", "Avoidable", "In limits"]
    print_table(headings, rows, words=len(words), keys=1, widest=READING_WIDTH)
    if any(one.estimated for one in markets):
        say("* Its figures rest on estimated loans.")


def _market_lines(status: "MarketStatus") -> Iterator[str]:
    """What its answer and its alerts do not say."""
    from riskgap.assessment.limits_wording import breaches_sentence
    from riskgap.monitoring.wording import crossing_sentence, signal_sentence

    if figures := " ".join(_figure_sentences(status)):
        yield figures
    yield from filter(None, [breaches_sentence(status.limit_breaches)])
    if status.retired:
        return
    yield from (signal_sentence(one) for one in status.signals if not one.episode)
    if any(one.waiting and one.rise is not None for one in status.signals):
        yield "The signals stay as they are until the changed periods are assessed."
    for one in status.scenarios:
        if one.error is None:
            lost = f"equity lost {one.share_of_equity_lost:.1%}"
            yield f"Scenario {one.name!r}: failures {one.failures:,}, {lost}."
    yield from map(crossing_sentence, status.crossings[-LISTED_CROSSINGS:])
    yield from _report_lines(status)


def _figure_sentences(status: "MarketStatus") -> Iterator[str]:
    from riskgap.assessment import wording

    if status.proof:
        yield wording.benchmark_sentence(status.proof)
        if not (status.proof.settled or status.proof.benchmark_proven):
            yield from wording.search_sentences(status.proof)
    if status.improved:
        yield "The benchmark has been improved by further search."
    yield from wording.CAVEATS_BY_METHOD.get(status.method_version, ())


def _report_lines(status: "MarketStatus") -> Iterator[str]:
    """What is missing from its reports, wrong with them, or still to be done with them."""
    latest = status.latest
    if latest and latest.outstanding and not (latest.filling and latest.filling.awaited):
        yield f"Lenders outstanding for {latest.period}: {', '.join(latest.outstanding)}."
    if latest and latest.left_out:
        banks = ", ".join(latest.left_out)
        yield f"Lenders whose loans are all left out of {latest.period}: {banks}."
    if latest and latest.state == "measured" and latest.reason:
        yield f"{latest.period} is being solved again: {latest.reason}"
    if latest and latest.state == "assessed" and latest.reason:
        yield f"{latest.period}: {latest.reason}."
    if unsolved := status.periods.get("measured"):
        yield f"Periods that wait for a benchmark: {unsolved}."
    yield from (f"{p.period} {p.state}: {p.reason}" for p in status.problems[-LISTED_PROBLEMS:])
    if status.quality:
        yield from (f"{status.period} {f.severity}: {f.message}" for f in status.quality.findings)
    if latest and latest.period != status.period:
        told = {problem.reason for problem in status.problems}
        untold = (finding for finding in latest.findings if finding.message not in told)
        yield from (f"{latest.period} {f.severity}: {f.message}" for f in untold)


def _terms(markets: list["MarketStatus"]) -> list[str]:
    from riskgap.assessment.wording import gap_meanings

    if not any(one.actual for one in markets):
        return []
    measures = sorted({one.measure or "peak_debtrank" for one in markets})
    gaps = " ".join(said for measure in measures for said in gap_meanings(measure, None))
    return [DEBTRANK_MEANING, gaps, SHARE_MEANING, LIMITS_MEANING, BASELINE_MEANING]
