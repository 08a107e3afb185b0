"""The entry point: a baseline and the current period in, the cause of the rise out."""

import math
from collections.abc import Callable, Sequence
from datetime import date
from statistics import fmean
from typing import Literal

import numpy as np

from riskgap.assessment.analysis.change import Risk, split_change, total_debtrank
from riskgap.assessment.period import Assessment
from riskgap.intake.rules.decisions import Decisions
from riskgap.monitoring.cause.contributors import Contributors
from riskgap.monitoring.cause.observation import ObservedMarket
from riskgap.monitoring.cause.record import BankCause, Cause, Measure, share_of_rise
from riskgap.monitoring.episodes import Episode, WordedCause
from riskgap.risk.market import Market
from riskgap.risk.measures import debtrank2
from riskgap.risk.peak import peak_debtrank

RISKS: dict[Measure, Risk] = {
    "peak_debtrank": peak_debtrank,
    "debtrank": total_debtrank,
    "debtrank2": lambda market: float(debtrank2(market).sum()),
}
EFFORT = 2.5e8  # banks times links times measurements: about a second
COMPARED, TRIED = (2, 12), (6, 24)  # the least and the most periods, and banks or loans
LISTED, MOST_NAMED = 5, 4
NOTABLE = 0.25  # of the greatest effect: a bank with less is not named
NEGLIGIBLE = 0.02  # of the actual risk's rise: a bank or loan with less is not listed


def find_cause(
    signal: Literal["gap", "risk"],
    measure: Measure,
    rise: float,
    since: date,
    baseline: Sequence[date],
    period: date,
    observe: Callable[[date], ObservedMarket],
) -> Cause:
    """Explain why a signal stands above its baseline. The same input gives the same cause.

    Args:
        signal: `risk` is the actual risk, and `gap` its ratio to the benchmark's.
        measure: The measure of both.
        rise: Of the signal over its baseline in `period`; 0.25 is a quarter more.
        since: The period in which the episode opened.
        baseline: Its periods, oldest first. In a large market only some are examined.
        period: The period to explain.
        observe: Gives a period's networks. It is called once for each period that is examined.
    """
    current, risk = observe(period), remembering(RISKS[measure])
    affordable = EFFORT / (current.market.size * len(current.market.network) + 1)
    days = _spread(baseline, int(np.clip(affordable / 16, *COMPARED)))
    earlier = [observe(day).as_of(current) for day in days]
    markets = [one.market for one in earlier]

    growth = growth_by_part(markets, current.market, risk)
    risk_rise = rise if signal == "risk" else math.expm1(sum(growth.values()))
    if signal == "gap":
        of_benchmark = growth_by_part([*map(_benchmark, earlier)], _benchmark(current), risk)
        growth = {part: size - of_benchmark[part] for part, size in growth.items()}

    tried = int(np.clip(affordable, *TRIED))
    banks, loans, main, effect = [], [], 0, 0.0
    if risk(current.market) and risk_rise > 0:
        found = Contributors(current, markets, risk)
        banks = [b for b in found.banks(tried) if share_of_rise(b.effect, risk_rise) > NEGLIGIBLE]
        loans = [n for n in found.loans(tried) if share_of_rise(n.effect, risk_rise) > NEGLIGIBLE]
        main, effect = _main_banks(found, banks)
    return Cause(
        signal=signal,
        measure=measure,
        period=period,
        since=since,
        rise=rise,
        parts=_parts(growth, rise),
        risk_rise=risk_rise,
        compared_with=tuple(days),
        banks=tuple(banks[:LISTED]),
        loans=tuple(loans[:LISTED]),
        main_banks=main,
        main_effect=effect,
    )


def growth_by_part(baseline: Sequence[Market], current: Market, risk: Risk) -> dict[str, float]:
    """Parts of the rise in the risk's logarithm: the mean of those since each baseline period."""
    splits = []
    for earlier in baseline:
        then, now = risk(earlier), risk(current)
        parts = split_change(earlier, current, risk)
        per_unit = log_slope(then, now) if then and now else 0.0
        splits.append({part: size * per_unit for part, size in parts.items()})
    means = {part: fmean(split[part] for split in splits) for part in splits[0]}
    means["network_structure"] = means.pop("wiring")
    return means


def log_slope(start: float, end: float) -> float:
    """The change in the logarithm for each unit of change in the figure."""
    return 1 / start if math.isclose(start, end) else math.log(end / start) / (end - start)


def remembering(risk: Risk) -> Risk:
    """Each split measures the current period again."""
    known: dict[str, float] = {}

    def measured(market: Market) -> float:
        if market.digest not in known:
            known[market.digest] = risk(market)
        return known[market.digest]

    return measured


def cause_of(
    episode: Episode, load: Callable[[date], Assessment], decided: Decisions
) -> WordedCause:
    """It is that of the episode's last period."""

    def observe(day: date) -> ObservedMarket:
        return ObservedMarket.before(episode.last, load(day), decided)

    facts = episode.signal, episode.measure, episode.rise, episode.since
    cause = find_cause(*facts, episode.baseline, episode.last, observe)
    return WordedCause(text=cause.details_sentence(), details=cause.model_dump(mode="json"))


def _parts(growth: dict[str, float], rise: float) -> dict[str, float]:
    """The network structure takes the rest, so they sum to the rise over the whole baseline."""
    per_unit = 1 / log_slope(1, 1 + rise)
    equity, volumes, entries = (
        growth[part] * per_unit for part in ("equity", "volumes", "entries_and_exits")
    )
    return {
        "equity": equity,
        "volumes": volumes,
        "network_structure": rise - equity - volumes - entries,
        "entries_and_exits": entries,
    }


def _main_banks(found: Contributors, banks: Sequence[BankCause]) -> tuple[int, float]:
    main = [one for one in banks[:MOST_NAMED] if one.effect >= NOTABLE * banks[0].effect]
    return len(main), found.effect_of((one.bank, one.role) for one in main) if main else 0.0


def _benchmark(observed: ObservedMarket) -> Market:
    if observed.benchmark is None:
        raise ValueError("the cause of a gap needs each period's benchmark")
    return observed.market.rewired(observed.benchmark)


def _spread(days: Sequence[date], count: int) -> list[date]:
    """So many of them, evenly spaced."""
    count = min(count, len(days))
    return [days[int((n + 0.5) * len(days) / count)] for n in range(count)]
