"""Copying a warehouse's reports into the store.

What has left the warehouse stays, for the store may have the only copy. That difference is reported
as a problem, unless the period is older than the warehouse keeps any.
"""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta

import psycopg
import pyarrow as pa
import sqlalchemy as sa
import structlog

from riskgap.common.postgres import reason_of
from riskgap.config import MarketSettings
from riskgap.config.market import Warehouse
from riskgap.errors import RiskgapError
from riskgap.intake.deals.loans import usable_deals
from riskgap.intake.findings import UnusablePeriodError
from riskgap.intake.reports import EXPOSURE_SCHEMA, OWNERS, Reports, periods_of
from riskgap.intake.rules.refusals import storable
from riskgap.intake.warehouse import WarehouseAnswer, read_warehouse
from riskgap.jobs.common.lookback import DATA_ERRORS
from riskgap.jobs.judging.evaluation import evaluate
from riskgap.jobs.loading.deals import write_deals
from riskgap.jobs.loading.writing import LoadWriter, Replacement, replacements
from riskgap.storage import changes, deals, periods, policies, warehouses
from riskgap.storage.reports import read_reports
from riskgap.storage.server.connection import DATABASE_ERRORS, lock
from riskgap.storage.server.lease import Lease
from riskgap.storage.signature import Signature
from riskgap.storage.status import StatusSettings
from riskgap.storage.warehouses import WarehouseState

log = structlog.get_logger(__name__)

MOST_CHANGING_READS = 30  # in a row, before a warehouse that never holds still counts as failing
LEFT = "left"  # in place of the digest of a period that the last answer lacked
KEPT = "The stored reports are kept. Correct the warehouse, or delete the period from the store"
IF_EXPIRED = "If the warehouse drops old periods, set its `retention_days`"

DEALS = "deals "  # opens the key of a start day's digest
# Older deals are compared so seldom that it takes this share of the time.
RECENT, WHOLE_SHARE = timedelta(days=7), 0.01

Sizes = tuple[int, int | None]  # a period's balance sheets, and its loans if they are asked for


@dataclass(frozen=True)
class _Copy:
    """What the store needs in order to match one answer."""

    changed: dict[date, Reports]
    removed: list[date]
    state: Mapping[str, object]
    has_new_refusal: bool = False
    deals: pa.Table | None = None  # all that start on some days


class Mirror:
    """Copies an answer once it has held still, or a load under way would pass for the whole."""

    def __init__(self, lease: Lease) -> None:
        self._lease = lease
        self._answer: dict[str, str] | None = None  # the last one's digests
        self._since, self._changing_reads = 0.0, 0
        self._whole_read_due = 0.0
        self.is_settling = False

    def poll(self, market: str, settings: MarketSettings) -> float:
        """Returns the seconds until the next poll."""
        self.is_settling = False
        try:
            return self._poll(market, settings)
        except (RiskgapError, *DATA_ERRORS) as error:
            self._answer = None
            return self._fail(market, settings, reason_of(error))

    def _poll(self, market: str, settings: MarketSettings) -> float:
        source, asked = settings.warehouse, time.monotonic()
        assert source
        with self._lease.engine.connect() as connection:
            known = _deal_days(warehouses.state_of(connection, market))
        newest = max((day for day in known if day <= date.today()), default=None)
        since = newest - RECENT if newest and asked < self._whole_read_due else None
        try:
            queries = source.banks_query, source.exposures_query
            read = read_warehouse(
                source.url.get_secret_value(), *queries, source.timeout, known, since
            )
        except psycopg.Error as error:  # the warehouse's; the store's are for the cycle to report
            raise RiskgapError(reason_of(error)) from None
        took, plain = time.monotonic() - asked, read.reports
        if read.deal_days is not None:
            plain = replace(plain, exposures=EXPOSURE_SCHEMA.empty_table())
        answer = dict(plain.by_period())
        digests = {str(period): rows.digest for period, rows in answer.items()}
        with self._lease.engine.connect() as connection:
            copy = _copy_for(connection, market, answer, digests, settings, read)
        digests |= {f"{DEALS}{day}": digest for day, digest in (read.deal_days or {}).items()}
        wait = self._time_to_hold(digests, asked, source)
        if wait > 0 and (copy.changed or copy.removed or copy.has_new_refusal or copy.deals):
            if self._changing_reads > MOST_CHANGING_READS:
                self._fail(market, settings, "its answer keeps changing, so nothing is copied")
            else:
                self.is_settling = True
            return wait
        self._changing_reads = 0
        try:
            self._write(market, settings, copy)
        except DATABASE_ERRORS as error:
            denied = isinstance(getattr(error, "orig", error), psycopg.errors.InsufficientPrivilege)
            way_out = ". Grant the daemon's login the role riskgap_etl" * denied
            cause = f"its reports could not be stored: {reason_of(error)}{way_out}"
            return self._fail(market, settings, cause)
        if not (since or copy.deals):
            self._whole_read_due = asked + took / WHOLE_SHARE
        if copy.changed or copy.deals:
            log.info("warehouse_copied", market=market, periods=len(copy.changed))
        return source.poll_interval

    def _time_to_hold(self, digests: dict[str, str], asked: float, source: Warehouse) -> float:
        if digests != self._answer:
            self._answer, self._since = digests, time.monotonic()
            self._changing_reads += 1
            return source.quiet_time
        return self._since + source.quiet_time - asked

    def _fail(self, market: str, settings: MarketSettings, reason: str) -> float:
        assert settings.warehouse
        log.error("warehouse_failed", market=market, reason=reason)
        self._write(market, settings, _Copy({}, [], {"error": reason}))
        return settings.warehouse.poll_interval

    def _write(self, market: str, settings: MarketSettings, copy: _Copy) -> None:
        links = max((len(rows.exposures) for rows in copy.changed.values()), default=0)
        with self._lease.writing(links + 10 * len(copy.deals or ())) as connection:
            lock(connection, f"ingest {market}")
            writer = LoadWriter(connection, market, Signature("warehouse"))
            for period, rows in copy.changed.items():
                for one in replacements(rows, read_reports(connection, market, period), True):
                    writer.write(period, one)
            for period in copy.removed:
                old = read_reports(connection, market, period)
                for kind in OWNERS:
                    writer.write(period, Replacement(kind, old.of_period(date.min), old, True))
            if copy.deals:
                write_deals(writer, copy.deals, periods_of(copy.deals))
            warehouses.save(connection, market, **copy.state)
            evaluate(connection, market, StatusSettings.of(settings))


def _copy_for(
    connection: sa.Connection,
    market: str,
    answer: dict[date, Reports],
    digests: dict[str, str],
    settings: MarketSettings,
    read: WarehouseAnswer,
) -> _Copy:
    before = warehouses.state_of(connection, market)
    copied = {k: v for k, v in before.digests.items() if not k.startswith(DEALS)} if before else {}
    changed, refused = {}, {}
    policy = policies.applied(connection, market, StatusSettings.of(settings)).policy
    gives_loans = (
        bool(settings.warehouse and settings.warehouse.exposures_query) and read.deal_days is None
    )
    for period, rows in answer.items():
        key, offered = str(period), (len(rows.banks), len(rows.exposures) if gives_loans else None)
        is_new = copied.get(key, LEFT) == LEFT
        enough = 2 * (len(rows.banks) + len(rows.exposures)) + 1 if is_new else 1
        stored = changes.size_of(connection, market, period, most=enough)
        if loss := _loss(offered, stored, is_new):
            refused[key] = f"{loss}. {KEPT}"
        elif digests[key] != copied.get(key) or _is_lost(offered, stored):
            try:
                changed[period] = storable(rows, policy)
                copied[key] = digests[key]
            except UnusablePeriodError as error:
                refused[key] = f"in the warehouse, {error}"
    future, removed = set(periods.in_the_future(connection, market)), []
    retention = settings.warehouse and settings.warehouse.retention_days
    oldest_kept = date.today() - timedelta(retention) if retention else date.min
    for key in sorted(copied.keys() - digests.keys()):
        copied[key], period = LEFT, date.fromisoformat(key)
        # A mistyped year that the warehouse has put right was never a period of the market's.
        if period in future:
            removed.append(period)
            del copied[key]
        elif period >= oldest_kept and any(changes.size_of(connection, market, period, most=1)):
            refused[key] = f"it has left the warehouse. {KEPT}. {IF_EXPIRED}"
    for day in _deal_days(before).keys() - {
        d for d, one in (read.deal_days or {}).items() if one != LEFT
    }:
        if day >= oldest_kept and deals.start_on(connection, market, day):
            copied[f"{DEALS}{day}"], refused[str(day)] = (
                LEFT,
                f"its deals have left the warehouse. {KEPT}. {IF_EXPIRED}",
            )
    copied |= {
        f"{DEALS}{day}": digest for day, digest in (read.deal_days or {}).items() if digest != LEFT
    }
    new_deals = usable_deals(read.reports, policy)[0] if read.reports.has_deals else None
    state = {"digests": copied, "refused": refused, "error": None, "read_at": sa.func.now()}
    has_new_refusal = bool(refused.keys() - set(before.refused if before else ()))
    return _Copy(changed, removed, state, has_new_refusal, new_deals)


def _deal_days(state: WarehouseState | None) -> dict[date, str]:
    digests = state.digests.items() if state else ()
    return {date.fromisoformat(k.removeprefix(DEALS)): v for k, v in digests if k.startswith(DEALS)}


def _loss(offered: Sizes, stored: tuple[int, int], is_new: bool) -> str | None:
    """What the warehouse lacks of a stored period, if that is more than a correction."""
    for noun, theirs, ours in zip(("balance sheets", "loans"), offered, stored, strict=True):
        if ours and theirs == 0:
            return f"the warehouse has no {noun} for it"
        if is_new and theirs and 2 * theirs < ours:
            return f"the warehouse has under half of its stored {noun}, as if a date were mistyped"
    return None


def _is_lost(offered: Sizes, stored: tuple[int, int]) -> bool:
    """Whether the store has none of the period's rows in a table for which the answer has some."""
    return any(theirs and not ours for theirs, ours in zip(offered, stored, strict=True))
