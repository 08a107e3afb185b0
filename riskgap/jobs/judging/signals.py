"""A stored market's episodes: judged from the first period that changed, and put on record."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import sqlalchemy as sa
from pydantic import TypeAdapter

from riskgap.config import Thresholds
from riskgap.monitoring.comparison import current_period, is_complete
from riskgap.monitoring.episodes import SignalHistory, SignalStatus, Verdict
from riskgap.monitoring.events import new_events
from riskgap.monitoring.judging import SignalMemory, end_incomparable, go_on
from riskgap.monitoring.periods import Period
from riskgap.monitoring.signals import SIGNALS, Observation, Signal, is_observed
from riskgap.storage import decisions, episodes, unjudged
from riskgap.storage.episodes import KeyedEpisode
from riskgap.storage.queries.outline import DAY, Outline

_MEMORY = TypeAdapter(SignalMemory)


@dataclass(frozen=True)
class Judgement:
    """One signal's verdicts from the period `first` on, and all its episodes."""

    history: SignalHistory
    first: date
    memories: list[str]  # one for each verdict
    episodes: list[KeyedEpisode]
    awaited: date | None  # the first period whose figure is still to come
    is_held: bool  # so what was judged stands

    @property
    def status(self) -> SignalStatus:
        return self.history.status.model_copy(update={"waiting": self.awaited is not None})


class Judge:
    """It only reads. `newest` are the market's periods from its last one with a gap on."""

    def __init__(
        self,
        connection: sa.Connection,
        market: str,
        outline: Outline,
        newest: Sequence[Period],
        thresholds: Thresholds,
    ) -> None:
        self._connection, self._market, self._outline = connection, market, outline
        self._newest, self._thresholds = newest, thresholds
        current = current_period(newest)
        self._current = current.period if current else None
        self._seen = decisions.acknowledgements(connection, market)
        self._episodes = episodes.keyed_episodes(connection, market)

    def judge(self, changed: Mapping[Signal, date], anew: bool) -> list[Judgement]:
        """`changed` has each signal's first changed period. `anew` trusts no stored memory."""
        keys = self._outline.wanted_keys
        awaited = unjudged.first_awaited(self._connection, self._market, self._current, keys)
        found = [
            self._judge(signal, changed.get(signal, date.max), awaited.get(signal), anew)
            for signal in SIGNALS
        ]
        keyed = [one for judgement in found for one in judgement.episodes]
        causes = episodes.causes(self._connection, [one.cause_key for one in keyed])
        for one in keyed:
            one.episode.cause = causes.get(one.cause_key)
        return found

    def _judge(self, signal: Signal, changed: date, awaited: date | None, anew: bool) -> Judgement:
        """A history that is half loaded, corrected or reassessed could raise or end an episode
        that the whole would not. So what was judged stands, unless only later periods are awaited.
        """
        where = self._connection, self._market, signal
        last = episodes.last_verdicts(*where, date.max)
        last_judged = last[0][0] if last else date.min

        def is_held(periods: Sequence[Period]) -> bool:
            days = (one.period for one in periods if is_observed(signal, one))
            return awaited is not None and awaited <= max(last_judged, *days, date.min)

        observed: Sequence[Period | Observation]
        if not (held := is_held(self._newest)):
            before = last if changed > last_judged else episodes.last_verdicts(*where, changed)
            first, memory = _start([] if anew else before)
            periods = self._outline.between(first)
            if signal == "gap" and (outdated := [*filter(_is_outdated, periods)]):
                awaited = min(outdated[0].period, awaited or date.max)
            held, observed = is_held(periods), self._observed(signal, periods, first)
        if held:
            first, memory = _start([] if anew else last)
            observed = episodes.verdicts_since(*where, first)
        history, memories = SignalHistory(signal), []
        for verdict in go_on(history, memory, observed, self._thresholds, self._seen):
            history.verdicts.append(verdict)
            memories.append(_MEMORY.dump_json(memory).decode())
        end_incomparable(history, self._current)
        keyed = self._with_earlier(history, first)
        return Judgement(history, first, memories, keyed, awaited, held)

    def _observed(
        self, signal: Signal, periods: Sequence[Period], first: date
    ) -> list[Period | Observation]:
        """A period that a correction has made incomplete counts as it was, so no episode ends."""
        found: list[Period | Observation] = [one for one in periods if is_observed(signal, one)]
        if incomplete := {one.period for one in periods if one.incomplete}:
            stored = episodes.verdicts_since(self._connection, self._market, signal, first)
            found += [one for one in stored if one.period in incomplete]
        return sorted(found, key=lambda one: one.period)

    def _with_earlier(self, history: SignalHistory, first: date) -> list[KeyedEpisode]:
        """The history gains the episodes that had ended before the period `first`."""
        met = {one.since for one in history.episodes}
        keyed = self._keyed(history) + [
            one
            for one in self._episodes
            if one.episode.signal == history.signal and first > one.episode.since not in met
        ]
        keyed.sort(key=lambda one: one.episode.since)
        history.episodes = [one.episode for one in keyed]
        return keyed

    def _keyed(self, history: SignalHistory) -> list[KeyedEpisode]:
        """Each under a hash of what its cause depends on, so no cause outlives a correction."""
        if not history.episodes:
            return []
        connection, market = self._connection, self._market
        days = {day for one in history.episodes for day in (*one.baseline, one.last)}
        inputs = episodes.input_digests(connection, market, history.signal, days)
        inputs |= {one.period: one.digest for one in history.verdicts}
        successions = sorted(decisions.in_force(connection, market).successions.items())
        found = []
        for one in history.episodes:
            facts = (
                *(market, one.signal, one.measure, one.since, f"{one.rise:.6f}"),
                [f"{day} {inputs[day]}" for day in (*one.baseline, one.last)],
                [heirs for heirs in successions if one.baseline[0] < heirs[0] <= one.last],
            )
            key = hashlib.sha256(ascii(facts).encode()).hexdigest()
            found.append(KeyedEpisode(market, key, one))
        return found


def save_judgements(connection: sa.Connection, market: str, found: Sequence[Judgement]) -> None:
    last = {one.signal: one for one in episodes.events(connection, market)}
    keyed = [one for judgement in found for one in judgement.episodes]
    keys = {(one.episode.signal, one.episode.since): one.cause_key for one in keyed}
    for one in found:
        history, signal = one.history, one.history.signal
        remembered: list[tuple[Verdict, str]] = [*zip(history.verdicts, one.memories, strict=True)]
        episodes.replace_verdicts(connection, market, signal, one.first, remembered)
        for event in new_events(history, last.get(signal)):
            key = keys[event.signal, event.since] if event.event == "raised" else None
            episodes.add_event(connection, market, event, key)
    awaited = {one.history.signal: one.awaited for one in found if one.awaited}
    episodes.save_episodes(connection, market, keyed, awaited)


def _start(last: Sequence[tuple[date, str]]) -> tuple[date, SignalMemory]:
    """The first day to judge, and the memory up to it, given the `last` two verdicts that stand.

    The later one is judged again, since it stands in for an acknowledged period that is gone.
    """
    if len(last) < 2:
        return date.min, SignalMemory()
    return last[1][0] + DAY, _MEMORY.validate_json(last[1][1])


def _is_outdated(period: Period) -> bool:
    """It is about to be solved again, under today's settings or method."""
    return (
        is_complete(period)
        and period.state == "assessed"
        and period.settings not in (None, period.wanted)
    )
