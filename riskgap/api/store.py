"""The daemon's store in a notebook."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from numbers import Integral
from typing import TYPE_CHECKING, Self

from riskgap.api.frames import DATE, episodes_frame, frame
from riskgap.api.result import Result
from riskgap.config import MarketSettings, Settings, load_settings
from riskgap.errors import InputError
from riskgap.intake.tables.periods import period_argument
from riskgap.monitoring.signals import SIGNALS
from riskgap.storage import episodes
from riskgap.storage.queries import history
from riskgap.storage.queries.watch import read_watch
from riskgap.storage.server.connection import snapshot
from riskgap.storage.server.store import opened
from riskgap.web.from_store import thresholds_in_force
from riskgap.web.pages.overview import limits_and_estimate

if TYPE_CHECKING:
    import pandas as pd
    import sqlalchemy as sa

_GAPS = dict.fromkeys(("gap", "gap_ratio", "peak_gap", "peak_gap_ratio"), float)
_AVOIDABLE = {"measure": object, "avoidable_share": float}
_LIMITS = {"peak_gap_ratio_within_limits": float, "limit_breaches": "Int64"}
_RISKS = ("debtrank", "peak_debtrank", "debtrank2")
_MARKET_COLUMNS = {
    **{"market": str, "period": DATE, "standing": str, "alerts": object},
    **dict.fromkeys(_RISKS, float),
    **{**_AVOIDABLE, "objective": object, **_GAPS, **_LIMITS, "gap_stale": "boolean"},
    **{"estimated": "boolean", "estimated_volume_share": float},
    "waiting_periods": int,
}
_PERIOD_COLUMNS = {
    **{"period": DATE, "state": str},
    **{f"{whose}{risk}": float for risk in _RISKS for whose in ("", "benchmark_")},
    **{**_AVOIDABLE, "objective": object, **_GAPS, **_LIMITS},
    **{f"{s}_{key}": kind for s in SIGNALS for key, kind in (("rise", float), ("since", DATE))},
    **dict.fromkeys(("volume", "equity"), float),
    **dict.fromkeys(("estimated_volume_share", "peak_debtrank_low", "peak_debtrank_high"), float),
    **dict.fromkeys(("settled", "estimated", "incomplete"), "boolean"),
    **dict.fromkeys(("method_version", "assessment_id"), "Int64"),
    **dict.fromkeys(("input_digest", "reason"), object),
}


class Store:
    """What the daemon has assessed. Get one from `open_store`.

    Each call reads the store as it is at that moment. No connection is held in between, so there is
    nothing to close.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def markets(self) -> "pd.DataFrame":
        """Each market's current period, figures and alerts, indexed by its name."""
        with self._reading() as connection:
            watch = read_watch(connection)
        rows = []
        for one in map(watch.of, sorted({*watch.statuses, *watch.waiting})):
            status = one.status.model_dump() if one.status else {}
            rows.append(
                status
                | (status.get("actual") or {})
                | (limits_and_estimate(one.status) if one.status else {})
                | {"market": one.market, "standing": one.standing}
                | {"alerts": [*dict.fromkeys(alert.name for alert in one.alerts)]}
                | {"waiting_periods": len(one.waiting)}
            )
        return frame(rows, _MARKET_COLUMNS).set_index("market")

    def history(self, market: str | None = None) -> "pd.DataFrame":
        """A market's figures and signals, indexed by period, oldest first.

        A rejected or unsolved period has its row too, with its state and without what it lacks.

        Args:
            market: Its name. It is needed only if the store has several.
        """
        with self._reading() as connection:
            market = history.one_market(connection, market)
            series = history.period_figures(connection, market)
            verdicts = episodes.stored_verdicts(connection, market)
        rows = {
            one.period: one.model_dump()
            | {"debtrank": one.actual, "benchmark_debtrank": one.benchmark}
            for one in series
        }
        for signal, judged in verdicts.items():
            for one in judged:
                if one.period in rows:
                    rows[one.period] |= {f"{signal}_rise": one.rise, f"{signal}_since": one.since}
        return frame(rows.values(), _PERIOD_COLUMNS).set_index("period")

    def episodes(self, market: str | None = None) -> "pd.DataFrame":
        """A row for each of a market's episodes, oldest first, with its text and its cause.

        Args:
            market: Its name. It is needed only if the store has several.
        """
        with self._reading() as connection:
            found = episodes.stored_episodes(connection, history.one_market(connection, market))
        return episodes_frame(found)

    def result(
        self,
        market: str | None = None,
        period: date | str | None = None,
        *,
        assessment_id: int | None = None,
    ) -> Result:
        """A stored period, as `analyse` would give it, or `measure` while it is unsolved.

        Args:
            market: Its name. It is needed only if the store has several.
            period: A date, or text such as "2024Q4". By default it is the latest complete period
                that has a gap.
            assessment_id: One assessment, even a superseded one, in place of a market and a period.
        """
        if assessment_id is not None:
            if market or period:
                raise InputError("give assessment_id alone: it names its market and its period")
            if not isinstance(assessment_id, Integral):
                raise InputError(f"assessment_id must be a whole number, not {assessment_id!r}")
            assessment_id = int(assessment_id)  # a data frame gives NumPy's
        day = period_argument(str(period)) if period else None
        with self._reading() as connection:
            found = history.find(connection, market, day, assessment_id)
            levels = thresholds_in_force(connection, found.market, found.assessment.input.period)
        return Result(found.assessment, MarketSettings(thresholds=levels), found.market)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        return None

    @contextmanager
    def _reading(self) -> Iterator["sa.Connection"]:
        with opened(self._settings) as engine, snapshot(engine) as connection:
            yield connection


def open_store(url: str | None = None) -> Store:
    """Open the daemon's store, to read its markets, histories and results.

    As with the commands, a store of an earlier release is migrated, and the embedded PostgreSQL is
    started if that is the store. Nothing else is written.

    Args:
        url: A PostgreSQL URL. By default it is the store that the commands use, which
            RISKGAP_DATABASE_URL, RISKGAP_HOME or riskgap.toml names.

    Raises:
        RiskgapError: If the store cannot be reached.
    """
    settings = load_settings(database_url=url)
    with opened(settings):
        return Store(settings)
