"""Putting a supervisor's decisions on record, and having the daemon act on them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import sqlalchemy as sa

from riskgap.errors import InputError
from riskgap.intake.rules.continuity.losses import NOTHING_ACCEPTED
from riskgap.intake.rules.decisions import Shortfall
from riskgap.intake.words import listed
from riskgap.jobs.common.future_periods import early_finding, today
from riskgap.jobs.judging.evaluation import evaluate, lock_market
from riskgap.monitoring.comparison import current_period
from riskgap.monitoring.episodes import Episode
from riskgap.monitoring.periods import Period
from riskgap.monitoring.signals import ALERTS, Signal
from riskgap.storage import changes, decisions, names, periods, tables
from riskgap.storage.queries.history import NotFoundError
from riskgap.storage.queries.outline import Outline
from riskgap.storage.server.connection import lock
from riskgap.storage.signature import Signature
from riskgap.storage.status import StatusSettings, stored_settings, stored_signals
from riskgap.storage.timeline import StoredTimeline

UNDOABLE = ("accept", "succeed", "retire_market", "acknowledge")


@dataclass(frozen=True)
class DecisionContext:
    """One decision about one market, in the connection's transaction."""

    connection: sa.Connection
    market: str
    settings: StatusSettings  # the daemon's if it has left them: a command's config may differ
    signature: Signature

    @classmethod
    def open(
        cls, connection: sa.Connection, market: str, fallback: StatusSettings, signature: Signature
    ) -> "DecisionContext":
        lock(connection, f"ingest {market}")
        lock_market(connection, market)
        return cls(connection, market, stored_settings(connection, market) or fallback, signature)

    def record(self, kind: decisions.Kind, **facts: object) -> int:
        return decisions.add(self.connection, self.market, kind, **vars(self.signature), **facts)

    def periods(self) -> list[Period]:
        return Outline(self.connection, self.market, self.settings).between()

    def examine_again(self, since: date) -> None:
        for one in periods.after(self.connection, self.market, since - timedelta(days=1)):
            changes.note(self.connection, self.market, one.period)

    def publish(self) -> None:
        evaluate(self.connection, self.market, self.settings, anew=True)


def accept(context: DecisionContext, period: date | None) -> tuple[int, date, Shortfall]:
    """By default, the first incomplete period after the current one. Later ones follow from it."""
    connection, market = context.connection, context.market
    rows = context.periods()
    current = current_period(rows)
    behind = (
        p.period for p in rows if p.incomplete and not (current and p.period < current.period)
    )
    if not (period := period or next(behind, None)):
        raise InputError(f"no incomplete period holds market {market!r} back. See --period")
    if changes.notes_of(connection, market, period):
        raise InputError(f"{period} has changed. Let `riskgap run` examine it before you accept it")
    if not (row := next((p for p in rows if p.period == period), None)):
        raise NotFoundError(f"market {market!r} has no reports for {period}")
    profile = periods.profile_of(connection, market, period)
    if row.set_aside == "future" and not early_finding(
        period, today(connection), context.settings.thresholds.future_days
    ):
        periods.update(connection, market, period, early=None)
        shortfall = NOTHING_ACCEPTED
    elif row.state == "rejected" or not profile:
        raise InputError(f"{period} is rejected, which accepting cannot mend: {row.reason}")
    elif row.incomplete or profile.shortfall.lenders:
        earlier, now = (
            decisions.in_force(connection, market).accepted.get(period),
            profile.shortfall,
        )
        both = {
            name: tuple(
                sorted({*(getattr(now, name) or ()), *(getattr(earlier, name, None) or ())})
            )
            for name in ("lenders", "balance_sheets")
        }
        shortfall = now.model_copy(update=both)
    else:
        raise InputError(f"{period} is complete already")
    context.examine_again(period)
    return (
        context.record("accept", period=period, shortfall=shortfall.model_dump()),
        period,
        shortfall,
    )


def succeed(
    context: DecisionContext, successors: Mapping[str, str | None], since: date | None
) -> list[tuple[int, str, date, date]]:
    """For each bank: the decision, the bank, the day it holds from, and the bank's last period."""
    last = _last_periods(context, list(successors))
    if unknown := sorted(successors.keys() - last.keys()):
        raise InputError(f"market {context.market!r} has no balance sheet of {listed(unknown)}")
    made = []
    for bank, successor in successors.items():
        if successor is not None:
            names.check_name(successor, "a bank's code")
        if successor == bank:
            raise InputError(f"bank {bank!r} cannot succeed itself")
        start = since or last[bank] + timedelta(days=1)
        decision = context.record("succeed", period=start, bank=bank, successor=successor)
        made.append((decision, bank, start, last[bank]))
    context.examine_again(min(start for _, _, start, _ in made))
    return made


def retire_periods(context: DecisionContext, chosen: Sequence[date]) -> list[date]:
    """With none chosen, all that have vanished."""
    connection, market = context.connection, context.market
    gone = [p.period for p in context.periods() if _is_gone(context, p.period)]
    if present := sorted({*chosen} - {*gone}):
        raise InputError(
            f"the reports for {present[0]} have not vanished from market {market!r}. "
            "To retire a period, delete its rows first"
        )
    if not gone:
        raise InputError(f"no reports have vanished from market {market!r}")
    for period in (retired := sorted({*chosen}) or gone):
        context.record("retire_period", period=period)
        periods.forget(connection, market, period)
        changes.note(connection, market, period)
    context.publish()
    return retired


def retire_market(context: DecisionContext) -> int:
    decision = context.record("retire_market", period=newest_period(context))
    context.publish()
    return decision


def newest_period(context: DecisionContext) -> date | None:
    """Examined or not, but not in the future."""
    known = [p.period for p in context.periods() if p.set_aside != "future"]
    pending = changes.periods_of(context.connection, context.market)
    arrival, ahead = today(context.connection), context.settings.thresholds.future_days
    known += [period for period in pending if not early_finding(period, arrival, ahead)]
    return max(known, default=None)


def acknowledge(context: DecisionContext, signal: Signal | None) -> list[tuple[int, Episode]]:
    """Ends the signal's episode, or with None each that lasts. Gives each one's decision."""
    shown = stored_signals(context.connection, context.market)
    lasting = [one.episode for one in shown if one.episode and signal in (None, one.signal)]
    if not lasting:
        what = ALERTS[signal] if signal else "episode"
        raise InputError(f"market {context.market!r} has no {what} to acknowledge")
    made = [
        (context.record("acknowledge", period=one.last, signal=one.signal, rise=one.rise), one)
        for one in lasting
    ]
    context.publish()
    return made


def undo(context: DecisionContext, number: int) -> decisions.Decision:
    undoable = {one.id: one for one in decisions.not_undone(context.connection, context.market)}
    if not (undone := undoable.get(number)):
        raise NotFoundError(f"no decision {number} stands in market {context.market!r}")
    if undone.kind not in UNDOABLE:
        way = "rename it back" if undone.kind == "rename" else "load its reports again"
        raise InputError(f"decision {number} cannot be undone: {way} instead")
    context.record("undo", undoes=number, period=undone.period)
    if undone.kind in ("accept", "succeed") and undone.period:
        context.examine_again(undone.period)
    context.publish()
    return undone


def _last_periods(context: DecisionContext, banks: list[str]) -> dict[str, date]:
    sheets = tables.bank_report.c
    query = sa.select(sheets.bank, sa.func.max(sheets.period)).group_by(sheets.bank)
    ours = sheets.market == context.market, sheets.bank == sa.any_(sa.literal(banks, tables.Texts))
    timely = sheets.period.not_in(periods.in_the_future(context.connection, context.market))
    return {row[0]: row[1] for row in context.connection.execute(query.where(*ours, timely))}


def _is_gone(context: DecisionContext, period: date) -> bool:
    """By the reports themselves, since the daemon may not have looked yet."""
    return StoredTimeline.of(
        context.connection, context.market, context.settings.policy
    ).has_vanished(period)
