"""The episodes that held in a period, each with the cause that it had then."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import sqlalchemy as sa

from riskgap.assessment.period import Assessment
from riskgap.monitoring.answer import Past
from riskgap.monitoring.cause.contributors import Contributors
from riskgap.monitoring.cause.finding import RISKS, cause_of
from riskgap.monitoring.cause.observation import ObservedMarket
from riskgap.monitoring.cause.record import Cause, LoanCause
from riskgap.monitoring.episodes import Episode
from riskgap.storage import decisions
from riskgap.storage.queries.history import PeriodFigures
from riskgap.storage.queries.past import judged_assessment, past_of

MOST_BANKS_COMPARED = 2_000  # on a page; splitting a change takes ten DebtRanks
LISTED_LOANS = 8


def explained_past(
    connection: sa.Connection, market: str, series: Sequence[PeriodFigures], shown: Assessment
) -> Past:
    """The store keeps the cause of an episode's last period. An earlier one is worked out again."""
    past = past_of(connection, market, series, shown.input.period)

    def explained(episode: Episode) -> Episode:
        if episode.cause or shown.input.market.size > MOST_BANKS_COMPARED:
            return episode
        load = partial(judged_assessment, connection, market, episode.signal)
        cause = cause_of(episode, load, decisions.in_force(connection, market))
        return episode.model_copy(update={"cause": cause})

    return replace(past, episodes=[*map(explained, past.episodes)])


def named_banks(episodes: Sequence[Episode]) -> dict[str, Cause]:
    """Those that an episode's sentence names, each with the first such cause."""
    causes = [Cause.model_validate(one.cause.details) for one in episodes[::-1] if one.cause]
    return {one.bank: cause for cause in causes for one in cause.banks[: cause.main_banks]}


def grown_loans(
    connection: sa.Connection, market: str, episodes: Sequence[Episode], bank: str
) -> list[LoanCause] | None:
    """Since the baseline. None unless an episode names the bank."""
    if not (cause := named_banks(episodes).get(bank)):
        return None
    decided = decisions.in_force(connection, market)
    current, *earlier = (
        ObservedMarket.before(
            cause.period, judged_assessment(connection, market, cause.signal, day), decided
        )
        for day in (cause.period, *cause.compared_with)
    )
    baseline = [one.as_of(current).market for one in earlier]
    return Contributors(current, baseline, RISKS[cause.measure]).grown(bank, LISTED_LOANS)
