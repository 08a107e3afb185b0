"""`backtest`: the alerts that a market's past would have raised."""

import textwrap
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from riskgap import DEFAULT_MARKET
from riskgap.cli.common.options import Config, Files, Json, Solving, grouped_for_histories
from riskgap.cli.common.output import say, solver_in_this_process, tell, tracked
from riskgap.cli.common.sources import reading_store, tell_account
from riskgap.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence
    from datetime import date

    from riskgap.config import Settings
    from riskgap.jobs.backtest.history import History
    from riskgap.jobs.backtest.outcome import Backtest, BacktestPeriod

WIDTH = 100
LONG = 120  # seconds of solving that are worth keeping
_COLUMNS = "{:<10} {:>9} {:>10} {:>9} {:>8} {:>9}  "

Market = Annotated[
    str | None,
    Option(help="The market in the store; with files, whose settings to use.", metavar="NAME"),
]
Out = Annotated[
    Path | None,
    Option(
        help="Write JSON, CSV and a page here, and keep each solve for the next run.", metavar="DIR"
    ),
]
Earlier = Annotated[
    Path | None,
    Option("--from", help="Judge an earlier run again, with --set thresholds.", metavar="DIR"),
]


@grouped_for_histories
def backtest(
    files: Files,
    solving: Solving,
    market: Market = None,
    out: Out = None,
    earlier: Earlier = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Show the alerts that a history would have raised. Reads files, or else the store.

    It stores nothing. --period is the last period to take. Try thresholds with --set, as in
    --set least_rise=0.15.
    """
    from riskgap.config import load_settings
    from riskgap.config.market import assigned
    from riskgap.jobs.backtest.folder import PAGE, check_folder, write_backtest
    from riskgap.jobs.backtest.judging import judge_history

    flags = {name: value for name, value in vars(solving).items() if value is not None}
    settings = load_settings(config, **flags | {"set": files.set})
    given = {*flags, *assigned(files.set or ())} - {"set"}
    if out:
        check_folder(out)
    if earlier:
        history = _earlier_run(earlier, files, market, settings, given)
    else:
        history = _solved(_read(files, market, settings, given, config), out, given)
    outcome = judge_history(history)
    if out:  # first, since a pipe may close on the table
        write_backtest(out, history, outcome)
    if as_json:
        print(outcome.json(), end="")
    else:
        _print(outcome)
    if out:
        tell(f"Wrote {out / PAGE} and the files beside it.")


def _earlier_run(
    folder: Path, files: Files, market: str | None, settings: "Settings", given: set[str]
) -> "History":
    from riskgap.config import Thresholds
    from riskgap.jobs.backtest.folder import read_history
    from riskgap.jobs.backtest.history import set_in

    if replace(files, set=None) != Files() or given - Thresholds.model_fields.keys():
        raise InputError(
            "--from judges an earlier run as it was read and solved, so only thresholds can be set"
        )
    history = read_history(folder)
    return history.with_thresholds(set_in(settings.market(market or history.market).thresholds))


def _read(
    files: Files, market: str | None, settings: "Settings", given: set[str], config: Path | None
) -> "History":
    from riskgap.jobs.backtest.reading import history_of_reports, history_of_store
    from riskgap.storage import names

    if files.banks:
        tell_account(reports := files.read())
        name = market or DEFAULT_MARKET
        return history_of_reports(reports, name, settings.market(name), files.day)
    if replace(files, set=None, period=None) != Files():
        raise InputError(
            "give the balance sheets with --banks, or no file option to read the store"
        )
    with reading_store(config) as connection:
        renamed = settings.after_renames(names.renames(connection))
        return history_of_store(connection, market, renamed.market, files.day, given)


def _solved(history: "History", out: Path | None, given: set[str]) -> "History":
    from riskgap.assessment.period import COMPILING
    from riskgap.assessment.tracking import CLOSE
    from riskgap.intake.words import counted
    from riskgap.jobs.backtest.folder import SavedSolves
    from riskgap.jobs.backtest.solving import solve_history
    from riskgap.jobs.solves.task import limit_of

    def track(days: "Sequence[date]") -> "Iterable[date]":
        limit = limit_of(history.settings.options)
        if reused := sum(bool(one.assessment) for one in history.periods) - len(days):
            tell(f"Using {counted(reused, 'earlier solve')}.")
        if days:
            tell(f"Solving {counted(len(days), 'period')}, for up to {limit:g} s each.")
        is_tracked = (
            days[1:] and days[-1] - days[-2] <= CLOSE and not history.settings.options.work_limit
        )
        if limit * len(days) > LONG and not is_tracked:
            kept = " With --out, Ctrl-C would lose only one solve." * (not out)
            tell(f"That may take {limit * len(days) / 60:.0f} minutes; see --time-limit.{kept}")
        return tracked(days, "Solving")

    saved = SavedSolves(out) if out else None
    with solver_in_this_process():
        return solve_history(history, saved, given, track, lambda: tell(COMPILING))


def _print(outcome: "Backtest") -> None:
    from riskgap.assessment.wording import MEASURE_NAMES, sentence
    from riskgap.intake.words import counted
    from riskgap.monitoring.signals import ALERTS
    from riskgap.monitoring.wording import ending_sentence, episode_text, signal_sentence

    say(
        _COLUMNS.format("Period", "Actual", "Benchmark ", "Avoidable", "Gap rise", "Risk rise")
        + "Alerts"
    )
    for period in outcome.periods:
        _print_period(period, outcome)
    _paragraph(
        f"Figures are in {MEASURE_NAMES[outcome.measure]}. A rise is over the market's baseline: "
        "of the actual figure for risk, and of its ratio to the benchmark for the gap."
    )
    _paragraph(outcome.headline)
    for one in outcome.episodes:
        _paragraph(f"{ALERTS[one.signal]}: {episode_text(one)} {ending_sentence(one)}")
    for signal in outcome.signals.values():
        if signal.status.rise is None:
            _paragraph(signal_sentence(signal.status))
    say()
    for name, count in outcome.alert_counts.items():
        say(f"{name:<28} held in {counted(count, 'period')}")
    for caveat in outcome.caveats:
        _paragraph(sentence(caveat))


def _print_period(period: "BacktestPeriod", outcome: "Backtest") -> None:
    from riskgap.assessment.estimate_wording import estimate_mark
    from riskgap.assessment.wording import number, percent, rise

    actual, benchmark, avoidable = period.risks(outcome.measure)
    figures = (
        number(actual),
        number(benchmark) + (" *"[period.settled is False]),
        percent(avoidable),
    )
    line = _COLUMNS.format(
        str(period.period), *figures, *map(rise, map(period.rise, outcome.signals))
    )
    names = [name.removeprefix("Riskgap").removeprefix("GapRatio") for name in period.alerts]
    words = (
        " ".join(names) + estimate_mark(period.estimated, period.estimated_volume_share)
    ).strip()
    for part in textwrap.wrap(words, WIDTH - len(line)) or [""]:
        say((line + part).rstrip())
        line = " " * len(line)


def _paragraph(text: str) -> None:
    say()
    for line in textwrap.wrap(text, WIDTH, break_on_hyphens=False):
        say(line)
