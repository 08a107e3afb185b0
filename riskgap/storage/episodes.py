"""Where verdicts, episodes, their causes and the record of their alerts are kept."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import insert

from riskgap.monitoring.episodes import Episode, SignalHistory, Verdict, WordedCause
from riskgap.monitoring.events import Event, RecordedEvent
from riskgap.monitoring.signals import SIGNALS, Signal
from riskgap.storage.rows import typed
from riskgap.storage.tables import Texts, episode, episode_cause, episode_event, verdict

_VERDICT = verdict.c[tuple(field.name for field in fields(Verdict))]
_OF_SIGNAL = verdict.c.market == sa.bindparam("market"), verdict.c.signal == sa.bindparam("signal")
_DAY = sa.bindparam("day", type_=sa.Date)
_SINCE = (
    sa.select(*_VERDICT).where(*_OF_SIGNAL, verdict.c.period >= _DAY).order_by(verdict.c.period)
)
_LAST = (
    sa.select(*verdict.c["period", "memory"])
    .where(*_OF_SIGNAL, verdict.c.period < _DAY)
    .order_by(verdict.c.period.desc())
    .limit(2)
)
_KEYED = (
    sa.select(*episode.c["cause_key", "document"])
    .where(episode.c.market == sa.bindparam("market"))
    .order_by(episode.c.since)
)
_UNEXPLAINED = sa.select(*episode.c["market", "cause_key", "document"]).where(
    episode.c.awaits_cause
)


@dataclass(frozen=True)
class KeyedEpisode:
    market: str
    cause_key: str
    episode: Episode


def signal_histories(connection: sa.Connection, market: str) -> dict[Signal, SignalHistory]:
    """As they were last judged, with the causes that have been found."""
    found = stored_episodes(connection, market)
    return {
        signal: SignalHistory(signal, verdicts, [one for one in found if one.signal == signal])
        for signal, verdicts in stored_verdicts(connection, market).items()
    }


def stored_verdicts(connection: sa.Connection, market: str) -> dict[Signal, list[Verdict]]:
    return {signal: verdicts_since(connection, market, signal, date.min) for signal in SIGNALS}


def verdicts_since(
    connection: sa.Connection, market: str, signal: Signal, first: date, most: int | None = None
) -> list[Verdict]:
    query = _SINCE.limit(most) if most else _SINCE
    rows = connection.execute(query, {"market": market, "signal": signal, "day": first})
    return typed(Verdict, rows)


def last_verdicts(
    connection: sa.Connection, market: str, signal: Signal, before: date
) -> list[tuple[date, str]]:
    """The last two before that day, the later first, each with the memory that it left."""
    rows = connection.execute(_LAST, {"market": market, "signal": signal, "day": before})
    return [(period, memory) for period, memory in rows]


def input_digests(
    connection: sa.Connection, market: str, signal: Signal, days: Collection[date]
) -> dict[date, str]:
    among = verdict.c.period == sa.any_(sa.literal([*days], sa.ARRAY(sa.Date)))
    query = sa.select(*verdict.c["period", "digest"]).filter_by(market=market, signal=signal)
    rows = connection.execute(query.where(among))
    return {row.period: row.digest for row in rows}


def keyed_episodes(connection: sa.Connection, market: str) -> list[KeyedEpisode]:
    """Without their causes."""
    rows = connection.execute(_KEYED, {"market": market})
    return [KeyedEpisode(market, key, Episode(**document)) for key, document in rows]


def stored_episodes(connection: sa.Connection, market: str) -> list[Episode]:
    """Oldest first."""
    query = (
        sa.select(episode.c.document, *episode_cause.c["text", "details"])
        .outerjoin(episode_cause, episode_cause.c.key == episode.c.cause_key)
        .where(episode.c.market == market)
        .order_by(episode.c.since, episode.c.signal)
    )
    return [
        Episode(**document, cause=None if text is None else WordedCause(text=text, details=details))
        for document, text, details in connection.execute(query)
    ]


def replace_verdicts(
    connection: sa.Connection,
    market: str,
    signal: Signal,
    first: date,
    remembered: Sequence[tuple[Verdict, str]],
) -> None:
    """Those from `first` on. Each comes with the memory that it left."""
    ours = {"market": market, "signal": signal}
    connection.execute(verdict.delete().filter_by(**ours).where(verdict.c.period >= first))
    if rows := [ours | vars(one) | {"memory": memory} for one, memory in remembered]:
        connection.execute(verdict.insert(), rows)


def save_episodes(
    connection: sa.Connection,
    market: str,
    found: Iterable[KeyedEpisode],
    awaited: Mapping[Signal, date],
) -> None:
    """No cause is sought while a period that it may rest on is `awaited`."""
    rows: list[dict[str, Any]] = [
        {
            "market": market,
            "signal": one.episode.signal,
            "since": one.episode.since,
            "document": one.episode.model_dump(mode="json", exclude={"cause"}),
            "cause_key": one.cause_key,
            "awaits_cause": not one.episode.cause
            and one.episode.last < awaited.get(one.episode.signal, date.max),
        }
        for one in found
    ]
    stored = [*map(dict, connection.execute(episode.select().filter_by(market=market)).mappings())]
    if gone := [one["cause_key"] for one in stored if one not in rows]:
        connection.execute(episode.delete().where(_is_among(episode.c.cause_key, gone)))
    if added := [one for one in rows if one not in stored]:
        connection.execute(episode.insert(), added)


def hand_over(connection: sa.Connection, old: str, new: str) -> None:
    """After a rename. Verdicts that the new name has of its own stand until both are judged."""
    connection.execute(episode.delete().filter_by(market=old))
    if not connection.scalar(sa.select(sa.exists().where(verdict.c.market == new))):
        connection.execute(verdict.update().filter_by(market=old).values(market=new))
    connection.execute(verdict.delete().filter_by(market=old))


def unexplained(connection: sa.Connection) -> list[KeyedEpisode]:
    """Those that last come first, and then the newest."""
    found = [KeyedEpisode(m, key, Episode(**d)) for m, key, d in connection.execute(_UNEXPLAINED)]
    return sorted(found, key=lambda one: (not one.episode.ended, one.episode.last), reverse=True)


def causes(connection: sa.Connection, keys: Sequence[str]) -> dict[str, WordedCause]:
    query = episode_cause.select().where(_is_among(episode_cause.c.key, keys))
    rows = connection.execute(query) if keys else ()
    return {row.key: WordedCause(text=row.text, details=row.details) for row in rows}


def save_causes(connection: sa.Connection, found: Mapping[str, WordedCause]) -> None:
    rows = [{"key": key, **cause.model_dump()} for key, cause in found.items()]
    connection.execute(insert(episode_cause).values(rows).on_conflict_do_nothing())


def events(connection: sa.Connection, market: str) -> list[RecordedEvent]:
    """Oldest first."""
    query = sa.text("SELECT * FROM riskgap.episode_history WHERE market = :market ORDER BY id")
    rows = connection.execute(query, {"market": market}).mappings()
    return [RecordedEvent(**row) for row in rows]


def add_event(connection: sa.Connection, market: str, event: Event, cause_key: str | None) -> None:
    values = event.model_dump() | {"market": market, "cause_key": cause_key}
    connection.execute(episode_event.insert().values(values))


def _is_among(column: sa.ColumnElement[str], keys: Sequence[str]) -> sa.ColumnElement[bool]:
    return column == sa.any_(sa.literal(list(keys), Texts))
