"""How well episodes find planted events, beside Jumped and Rising. It uses real solves.

    python -m benchmarks.episodes DATA [--only MARKET...] [--seeds 0 1] [--noise 0.3 1]

DATA holds the simulator histories.py, the folder markets, and history/bis-quarterly. Every history
and solve is kept under benchmarks/results, so a run that is stopped goes on where it was. After a
change to the search, delete that folder. `--judge-only` solves nothing, and judges what is there.
"""

import argparse
import itertools
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import pyarrow.compute as pc

from benchmarks.common import RESULTS, load_json, print_markdown
from benchmarks.history import backtests
from riskgap.config import MarketSettings, market_settings
from riskgap.config.market import assigned
from riskgap.intake.reports import Reports
from riskgap.intake.tables.files import read_files
from riskgap.jobs.backtest.folder import SavedSolves, read_history
from riskgap.jobs.backtest.history import History, set_in
from riskgap.jobs.backtest.judging import judge_history
from riskgap.jobs.backtest.outcome import Backtest
from riskgap.jobs.backtest.reading import history_of_reports
from riskgap.jobs.backtest.solving import solve_history
from riskgap.monitoring.judging import judge
from riskgap.monitoring.signals import ALERTS, SIGNALS

# The simulator can rewire these to a quarter more risk, which it cannot do for every market.
MARKETS = ("europe-70", "europe-200", "world-70", "levered-70")
PERIODS, AT = 24, 16  # the event starts in the period of that number, counted from 0
QUIET = ("steady", "currency", "mend")  # steady is first, as the others share its solves
# The signal that should find each event, and within how many periods, counting the event's first.
PLANTED = {"jump": ("gap", 2), "drift": ("gap", 8), "equity": ("risk", 2)}
OLD = ("RiskgapGapRatioJumped", "RiskgapGapRatioRising")
DAILY_PERIODS = 3000
# Each history is also judged with every bank's equity times these factors, in one early period.
ODD_PERIOD, ODD_EQUITY = (
    3,
    {"": 1, ", with one period of more equity": 1.6, ", with one of less": 0.625},
)


def main() -> None:
    asked = _arguments()
    settings = market_settings({"time_limit": asked.time_limit} | assigned(asked.set))
    results = asked.results / f"episodes-{asked.time_limit:g}s"
    runs, last = defaultdict(list), None
    for noise, seed, market in itertools.product(asked.noise, asked.seeds, asked.only):
        for odd, factor in ODD_EQUITY.items():
            for event, last in _simulated(asked, settings, results, market, noise, seed, factor):
                runs[noise, odd, event].append((market, judge_history(last, causes=False)))
    for noise, odd in itertools.product(asked.noise, ODD_EQUITY):
        by_event = {event: runs[noise, odd, event] for event in (*QUIET, *PLANTED)}
        print(f"\nNoise {noise:g}{odd}, and solves of {asked.time_limit:g} s\n")
        _print_quiet(by_event)
        print()
        _print_planted(by_event)
    if asked.bis_seeds:
        _print_real(asked, settings)
    if last:
        print(f"\nJudging {DAILY_PERIODS:,} daily periods took {_seconds_judging(last):.2f} s.")


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="*", default=MARKETS, metavar="MARKET")
    parser.add_argument("--seeds", nargs="*", type=int, default=[0], help="of the histories")
    parser.add_argument("--noise", nargs="*", type=float, default=[0.3, 1])
    parser.add_argument("--events", nargs="*", choices=[*QUIET, *PLANTED], help="default: all")
    parser.add_argument("--bis-seeds", nargs="*", type=int, default=range(5), help="of the search")
    parser.add_argument("--time-limit", type=float, default=2)
    parser.add_argument("--set", action="append", default=[], metavar="THRESHOLD=VALUE")
    parser.add_argument("--judge-only", action="store_true")
    parser.add_argument("--results", type=Path, default=RESULTS)
    return parser.parse_args()


def _simulated(
    asked: argparse.Namespace,
    settings: MarketSettings,
    results: Path,
    market: str,
    noise: float,
    seed: int,
    odd_equity: float,
) -> Iterator[tuple[str, History]]:
    """One draw's events, solved. They share a file of solves, as they share many periods."""
    name, steady = f"{market}-noise{noise:g}-seed{seed}", None
    saved = SavedSolves(results / name)
    for event in (one for one in (*QUIET, *PLANTED) if one in (asked.events or [one])):
        folder, started = asked.results / "histories" / name / event, time.monotonic()
        if not (folder.exists() or asked.judge_only):
            _simulate(asked.data, market, folder, event=event, noise=noise, seed=seed)
        if not (folder / "exposures.csv").exists():
            _tell(f"{name} {event}: left out, as there is no such history")
            continue
        reports = read_files(folder / "banks.csv", folder / "exposures.csv", settings.files)
        history = history_of_reports(_with_odd_period(reports, odd_equity), market, settings)
        if event == "currency" and steady:
            _save_rescaled(steady, history, saved)
        history = solve_history(history, saved, track=lambda d: () if asked.judge_only else d)
        if any(one.assessment and not (one.origin or one.reason) for one in history.periods):
            _tell(f"{name} {event}: left out, as it is not solved yet")
            continue
        count = sum(one.origin == "solved" for one in history.periods)
        _tell(f"{name} {event}: {count} solves in {time.monotonic() - started:.0f} s")
        steady = history if event == "steady" else steady
        yield event, history


def _with_odd_period(reports: Reports, factor: float) -> Reports:
    banks = reports.banks
    is_odd = pc.equal(banks["period"], reports.periods[ODD_PERIOD])
    equity = pc.if_else(is_odd, pc.multiply(banks["equity"], factor), banks["equity"])
    place = banks.column_names.index("equity")
    return replace(reports, banks=banks.set_column(place, "equity", equity))


def _simulate(data: Path, market: str, folder: Path, **options: object) -> None:
    """The folder stays empty if the market cannot have that event."""
    draft = folder.with_suffix(".new")
    draft.mkdir(parents=True, exist_ok=True)
    flags = [
        f"--{name}={value}" for name, value in (options | {"periods": PERIODS, "at": AT}).items()
    ]
    command = [
        sys.executable,
        "-B",
        data / "histories.py",
        data / "markets" / market,
        draft,
        *flags,
    ]
    ran = subprocess.run(command, capture_output=True, text=True, check=False)
    if ran.returncode and "cannot be rewired" not in ran.stderr:
        sys.exit(ran.stderr)
    draft.rename(folder)


def _save_rescaled(steady: History, doubled: History, saved: SavedSolves) -> None:
    """The search works in units of the market's volume, so a new currency asks the same of it."""
    for plain, one in zip(steady.periods[AT:], doubled.periods[AT:], strict=True):
        solved, market = plain.assessment, one.assessment.input.market
        if solved.solution and not any(saved.of(market)):
            networks = solved.solution.networks.items()
            scaled = {name: replace(links, amount=2 * links.amount) for name, links in networks}
            saved.add(market, solved.options, replace(solved.solution, **scaled))


def _print_quiet(by_event: dict[str, list[tuple[str, Backtest]]]) -> None:
    """Jumped and Rising are counted as episodes are: once for each run of periods."""
    rows = []
    for name, events in (*((event, [event]) for event in QUIET), ("all three", QUIET)):
        runs = [run for event in events for _, run in by_event[event]]
        judged = [[one for one in run.periods if one.rise("risk") is not None] for run in runs]
        total = sum(map(len, judged))
        counts = [sum(len(run.signals[signal].episodes) for run in runs) for signal in SIGNALS]
        counts += [
            sum(held for one in judged for held, _ in itertools.groupby(a in p.alerts for p in one))
            for a in OLD
        ]
        rates = [f"{n} (1 in {total / n:.0f})" if n else "0" for n in counts]
        rows += [[name, len(runs), total, *rates]] * bool(runs)
    headings = ["History", "Runs", "Periods judged", "False Diverging", "False RiskElevated"]
    print_markdown([*headings, "Jumped", "Rising"], rows)


def _print_planted(by_event: dict[str, list[tuple[str, Backtest]]]) -> None:
    rows = []
    for event, (signal, within) in PLANTED.items():
        runs, window = by_event[event], slice(AT, AT + within)
        for when, periods in (
            (f"within {within} periods", window),
            ("at the end", slice(-1, None)),
        ):
            held = {
                alert: [any(alert in p.alerts for p in run.periods[periods]) for _, run in runs]
                for alert in (*ALERTS.values(), *OLD)
            }
            shares = [f"{sum(found)} of {len(runs)}" for found in held.values()]
            missed = [m for (m, _), hit in zip(runs, held[ALERTS[signal]], strict=True) if not hit]
            rows += [[event, when, *shares, ", ".join(missed)]] * bool(runs)
    headings = ["History", "Held", "Diverging", "RiskElevated", "Jumped", "Rising"]
    print_markdown([*headings, "Missed by its own signal"], rows)


def _print_real(asked: argparse.Namespace, settings: MarketSettings) -> None:
    source, rows, found = asked.data / "history" / "bis-quarterly", [], []
    solve = not asked.judge_only
    for seed, folder in backtests(source, asked.time_limit, asked.bis_seeds, asked.results, solve):
        history = read_history(folder).with_thresholds(set_in(settings.thresholds))
        found.append(run := judge_history(history, causes=False))
        spans = (
            "; ".join(f"{one.since} to {one.last}" for one in run.signals[signal].episodes)
            for signal in SIGNALS
        )
        seconds = load_json(folder / "cost.json").get("seconds", "–")
        rows.append([seed, *spans, *(run.alert_counts.get(name, 0) for name in OLD), seconds])
    print("\nbis-quarterly\n")
    headings = ["Seed", "Diverging", "RiskElevated", "Periods Jumped", "Periods Rising", "Seconds"]
    print_markdown(headings, rows)
    if len(found) > 1:
        print(f"\nThe same episodes, give or take a period: {'yes' if _agree(found) else 'no'}.")


def _agree(runs: Sequence[Backtest]) -> bool:
    place = {one.period: number for number, one in enumerate(runs[0].periods)}
    for signal in SIGNALS:
        ends = [
            [place[day] for one in run.signals[signal].episodes for day in (one.since, one.last)]
            for run in runs
        ]
        if len({*map(len, ends)}) > 1 or any(max(n) - min(n) > 1 for n in zip(*ends, strict=True)):
            return False
    return True


def _seconds_judging(history: History) -> float:
    """Of a history's figures, repeated day after day."""
    known = itertools.cycle([one.monitored(history.settings.options) for one in history.periods])
    days = (date(2010, 1, 1) + timedelta(number) for number in range(DAILY_PERIODS))
    periods = [replace(one, period=day) for day, one in zip(days, known, strict=False)]
    started = time.perf_counter()
    judge(periods, history.settings.thresholds)
    return time.perf_counter() - started


def _tell(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


if __name__ == "__main__":
    main()
