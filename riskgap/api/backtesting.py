"""A market's history in a notebook."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

from riskgap import DEFAULT_MARKET
from riskgap.api.analysis import Tables
from riskgap.api.frames import DATE, episodes_frame, frame
from riskgap.api.notebook import log_compilation, signals_figure
from riskgap.api.result import File
from riskgap.assessment.wording import sentence
from riskgap.config import Thresholds, load_settings, market_settings
from riskgap.config.files import flattened, overlaid
from riskgap.errors import InputError
from riskgap.intake.tables.files import read_files
from riskgap.intake.tables.periods import period_argument
from riskgap.jobs.backtest.folder import SavedSolves, check_folder, read_history, write_backtest
from riskgap.jobs.backtest.history import History
from riskgap.jobs.backtest.judging import judge_history
from riskgap.jobs.backtest.reading import history_of_reports, history_of_store
from riskgap.jobs.backtest.solving import solve_history
from riskgap.storage.server.connection import snapshot
from riskgap.storage.server.store import opened

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure


class BacktestResult:
    """The alerts that a history would have raised. Get one from `backtest`."""

    def __init__(self, history: History) -> None:
        self._history, self._outcome = history, judge_history(history)

    @classmethod
    def read(cls, folder: File) -> "BacktestResult":
        """An earlier run, from the folder that it wrote."""
        return cls(read_history(Path(folder)))

    @property
    def summary(self) -> dict[str, Any]:
        """What `riskgap backtest --json` prints."""
        return self._outcome.document()

    @property
    def periods(self) -> "pd.DataFrame":
        """The figures, the signals and the list of alerts, indexed by period."""
        rows = [one.row() | {"alerts": [*one.alerts]} for one in self._outcome.periods]
        dates = dict.fromkeys(("period", "gap_since", "risk_since"), DATE)
        return frame(rows, dict.fromkeys(rows[0]) | dates).set_index("period")

    @property
    def episodes(self) -> "pd.DataFrame":
        """A row for each episode, with its alert's text, and its cause as a dict."""
        return episodes_frame(self._outcome.episodes)

    def with_thresholds(self, **thresholds: Any) -> "BacktestResult":
        """The same history under other thresholds, such as `least_rise=0.15`. It solves nothing."""
        if others := sorted(thresholds.keys() - Thresholds.model_fields.keys()):
            raise InputError(
                f"{others[0]} is not a threshold; there are {[*Thresholds.model_fields]}"
            )
        return BacktestResult(self._history.with_thresholds(thresholds))

    def plot(self) -> "Figure":
        """Both signals with their baselines and episodes, as a Plotly figure."""
        return signals_figure(self._outcome.signals)

    def write(self, folder: File) -> None:
        """Write what `riskgap backtest --out` does."""
        write_backtest(Path(folder), self._history, self._outcome)

    def __repr__(self) -> str:
        return f"<riskgap backtest: {self._outcome.headline}>"

    def _repr_html_(self) -> str:
        episodes = [f"{one['alert']}: {one['text']}" for one in self.summary["episodes"]]
        counts = ", ".join(f"{name} in {n:,}" for name, n in self._outcome.alert_counts.items())
        said = [*episodes, f"Periods in which each alert held: {counts}."]
        items = (
            Markup("<li>{}</li>").format(one)
            for one in [*said, *map(sentence, self._outcome.caveats)]
        )
        whole = Markup(
            '<div class="tex2jax_ignore mathjax_ignore"><p><strong>{}</strong></p><ul>{}</ul></div>'
        )
        return str(whole.format(self._outcome.headline, Markup().join(items)))


def backtest(
    banks: Tables | None = None,
    exposures: Tables | None = None,
    *,
    market: str | None = None,
    url: str | None = None,
    period: date | str | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    out: File | None = None,
    progress: bool = True,
    **settings: Any,
) -> BacktestResult:
    """Judge each period of a history as the daemon would have, and store nothing.

    Args:
        banks: Balance sheets of several periods, as for `measure`. None reads the store.
        exposures: The loans of those periods.
        market: The market in the store, if that has several. With files, it is only a label.
        url: The store's. By default it is the one that the commands use.
        period: The last period to take.
        columns: Maps our column names to yours.
        out: A folder for the results. It keeps each solve, and a later run there reuses them.
        progress: Whether to count the solves on standard error.
        settings: Reading options and market settings by name, such as `time_limit=2`. For the
            store, they override those that the daemon last used.

    Raises:
        InputError: For anything that cannot be used.
    """
    chosen = market_settings(overlaid(flattened(settings), {"map": columns} if columns else {}))
    day = period_argument(str(period), chosen.files.date_order) if period else None
    if out:
        check_folder(Path(out))
    if banks is not None:
        reports = read_files(banks, exposures, replace(chosen.files, period=day))
        history = history_of_reports(reports, market or DEFAULT_MARKET, chosen, day)
    elif exposures is not None:
        raise InputError("give the balance sheets too, or no table to read the store")
    else:
        with opened(load_settings(database_url=url)) as engine, snapshot(engine) as connection:
            history = history_of_store(connection, market, lambda _: chosen, day, settings)
    saved, track = SavedSolves(Path(out)) if out else None, _counted if progress else iter
    result = BacktestResult(solve_history(history, saved, settings, track, log_compilation))
    if out:
        result.write(out)
    return result


def _counted(days: Sequence[date]) -> Iterator[date]:
    """On one line, which a notebook rewrites too."""
    for done, day in enumerate(days):
        print(f"\rSolving {day}: {done + 1} of {len(days)}", end="", file=sys.stderr, flush=True)
        yield day
    print(end="\n" * bool(days), file=sys.stderr)
