"""`status`: where each market stands."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, get_args

from riskgap.cli.common.options import Config, Json, MarketName
from riskgap.cli.common.output import READING_WIDTH, print_json, print_table, say, say_wrapped
from riskgap.cli.common.sources import reading_store
from riskgap.cli.monitor.status_of_jobs import as_it_stands, print_jobs

if TYPE_CHECKING:
    from riskgap.monitoring.alerts import Alert
    from riskgap.monitoring.status import MarketStatus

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


def status(market: MarketName = None, as_json: Json = False, config: Config = None) -> None:
    """Show what needs attention, how each market stands, and the daemon's jobs."""
    from riskgap.monitoring.alerts import Standing, standing
    from riskgap.storage.queries.history import one_market
    from riskgap.storage.queries.watch import read_watch

    with reading_store(config) as connection:
        watch = read_watch(connection, [one_market(connection, market)] if market else None)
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
    attention = [*map(_alert_line, alerts), *(f"The job {job.name} failed." for job in failed)]
    if watch.trouble and (markets or waiting):
        attention.append(watch.trouble)
    if waiting:
        attention.append(f"Changed periods that wait for `riskgap run`: {len(waiting)}.")
    if attention:
        _print_section("Needs attention", attention)
    elif markets:
        say("Nothing needs attention.")
    markets.sort(key=lambda one: get_args(Standing).index(standing(one, alerts)))
    _print_markets(markets, [standing(one, alerts) for one in markets])
    for one in markets:
        say()
        _print_section(one.market, _market_lines(one))
    print_jobs(jobs)
    if terms := _terms(markets):
        say()
        _print_section("Terms", terms)
    if not (markets or waiting):
        say_wrapped(EMPTY_STORE, hanging=0)


def _print_section(heading: str, lines: Iterable[str]) -> None:
    say_wrapped(f"{heading}:")
    for line in lines:
        say_wrapped(line, indent=2)


def _alert_line(alert: "Alert") -> str:
    market = f"{alert.market}: " if alert.market else ""
    return f"{market}{alert.severity.upper()} {alert.name}: {alert.text}"


def _print_markets(markets: list["MarketStatus"], levels: list[str]) -> None:
    from riskgap.assessment.wording import MEASURES, number, percent

    words = ["Market", "Period", "Alert", "Measure"]
    rows = (
        [
            *(one.market + "*" * one.estimated, one.period or "–", level),
            MEASURES[one.measure] if one.measure else "–",
            number(one.avoidable_risk, 6) + " (stale)" * one.gap_stale,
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
    """What its alerts and its row do not say."""
    from riskgap.assessment.estimate_wording import estimate_note
    from riskgap.monitoring.wording import crossing_sentence, signal_sentence

    if status.retired:
        yield "It is retired, so it raises no alert until it reports a later period."
    if figures := " ".join(_figure_sentences(status)):
        yield figures
    if limits := " ".join(_limit_sentences(status)).strip():
        yield limits
    if status.quality and (estimate := estimate_note(status.quality)):
        yield estimate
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

    measure = status.measure or "peak_debtrank"
    best = status.least_peak or status.benchmark
    actual, least = (getattr(one, measure, None) for one in (status.actual, best))
    if actual is not None:
        which = "an earlier benchmark" if status.gap_stale else "the benchmark"
        against = "" if least is None else f", against {wording.number(least)} in {which}"
        name = wording.named(measure)
        yield wording.sentence(f"{name} is {wording.number(actual)}{against}")
    if status.share_change is not None:
        moved = wording.points(status.share_change)
        yield f"Since the previous complete period, the avoidable share has moved by {moved}."
    if status.proof:
        yield wording.benchmark_sentence(status.proof)
        if not (status.proof.settled or status.proof.benchmark_proven):
            yield from wording.search_sentences(status.proof)
    if status.improved:
        yield "The benchmark has been improved by further search."
    yield from wording.CAVEATS_BY_METHOD.get(status.method_version, ())


def _limit_sentences(status: "MarketStatus") -> Iterator[str]:
    from riskgap.assessment.limits_wording import breaches_sentence
    from riskgap.monitoring.gap_wording import beside_current_gap

    yield breaches_sentence(status.limit_breaches)
    yield from beside_current_gap(status)
    if status.limits_warning:
        yield f"{status.limits_warning}."


def _report_lines(status: "MarketStatus") -> Iterator[str]:
    """What is missing from its reports, wrong with them, or still to be done with them."""
    from riskgap.monitoring.wording import filling_sentence

    latest = status.latest
    if latest and (filling := filling_sentence(latest)):
        yield filling
    elif latest and latest.outstanding:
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
