"""The alerts that each period of a history would have raised while it was current."""

from collections.abc import Sequence
from datetime import date

from riskgap.config import Thresholds
from riskgap.monitoring import pace
from riskgap.monitoring.alerts import Alert, of_figures
from riskgap.monitoring.comparison import stretches
from riskgap.monitoring.episodes import Acknowledgement, SignalHistory, SignalStatus
from riskgap.monitoring.judging import judge
from riskgap.monitoring.jumps import Moves, moves_of
from riskgap.monitoring.periods import Period
from riskgap.monitoring.status import MarketStatus


def alerts_by_period(
    periods: Sequence[Period],
    thresholds: Thresholds,
    acknowledgements: Sequence[Acknowledgement] = (),
    market: str = "",
) -> dict[date, list[Alert]]:
    """Oldest first. A period that is never current has none."""
    periods = sorted(periods, key=lambda one: one.period)
    found: dict[date, list[Alert]] = {one.period: [] for one in periods}
    signals = [_in_episodes(one) for one in judge(periods, thresholds, acknowledgements).values()]
    for stretch in stretches(periods):
        moves = moves_of(stretch.periods)
        for end, one in enumerate(stretch.periods, start=1):
            day, solve = one.period, one.solve if one.has_complete_gap else None
            shares = pace.recent_shares(stretch.periods[max(end - pace.RECENT.days, 0) : end])
            status = MarketStatus(
                market=market,
                thresholds=pace.for_trends(thresholds, shares),
                recent_highest_share=max(shares) if solve and shares else None,
                signals=[signal[day] for signal in signals if day in signal],
                avoidable_share=solve.avoidable_share if solve else None,
                **moves.get(day, Moves())._asdict(),
            )
            found[day] = of_figures(status)
    return found


def _in_episodes(history: SignalHistory) -> dict[date, SignalStatus]:
    """Each episode as it stood in each of its periods."""
    episodes = {one.since: one for one in history.episodes}
    return {
        one.period: SignalStatus(
            signal=history.signal,
            episode=episodes[one.since].model_copy(update={"last": one.period, "rise": one.rise}),
        )
        for one in history.verdicts
        if one.since
    }
