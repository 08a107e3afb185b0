"""How near listed loans and totals come to the whole network.

python -m benchmarks.large_exposures errors [FOLDER] [--observed NAME]
python -m benchmarks.large_exposures cost [FOLDER]
python -m benchmarks.large_exposures episodes HISTORY

Each hides the loans under a share of the lender's equity, and keeps every bank's totals. FOLDER has
markets or histories, each a banks.csv and an exposures.csv; without it, they are simulated.
"""

import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
import pyarrow as pa
import pyarrow.csv
import typer

from benchmarks.common import LARGE, RESULTS, market_folders, measured, print_markdown
from benchmarks.history import backtests, command
from riskgap.assessment.period import Assessment, measure_period, solve_period
from riskgap.benchmark.options import SolveOptions
from riskgap.intake.policy import Policy
from riskgap.intake.prepared import PreparedPeriod
from riskgap.intake.reports import Reports
from riskgap.intake.rules.prepare import examine
from riskgap.intake.simulation import as_returns
from riskgap.intake.tables.files import read_files
from riskgap.intake.tables.read_options import ReadOptions
from riskgap.jobs.backtest.folder import HISTORY, read_history
from riskgap.jobs.backtest.judging import judge_history

THRESHOLDS = (0.1, 0.05)
FIGURES = ("peak_debtrank", "debtrank2", "debtrank")
MOST_SOLVED = 5  # periods of one history
# A calm history opens no episode either way, which would prove little.
DETECTORS = {"default": {}, "sensitive": {"least_rise": 0.02, "false_alarm_periods": 10}}
Folder = Annotated[Path | None, typer.Argument(help="Default: simulated markets.")]
Names = Annotated[list[str] | None, typer.Option(help="A market's name. Repeatable.")]

app = typer.Typer(help=__doc__)


@dataclass(frozen=True)
class Trial:
    """One period's estimate against its whole network. Arrays are by `FIGURES`."""

    share: float
    errors: np.ndarray
    covered: np.ndarray
    gap_errors: tuple[float, float] | None  # with the credit-risk constraint, and without


def periods_of(folder: Path) -> list[PreparedPeriod]:
    reports = read_files(folder / "banks.csv", folder / "exposures.csv", ReadOptions())
    return [examine(rows, day, Policy()).prepared() for day, rows in reports.by_period()]


def hidden(whole: PreparedPeriod, threshold: float) -> Reports:
    return as_returns(whole.market, whole.period, threshold)


def estimated(whole: PreparedPeriod, threshold: float, seed: int = 0) -> PreparedPeriod:
    policy = Policy(reporting_threshold=threshold, estimate_seed=seed)
    return examine(hidden(whole, threshold), whole.period, policy).prepared()


def trial(truth: Assessment, threshold: float, seed: int) -> Trial:
    """The gap ratio is compared only if `truth` is solved."""
    guess = measure_period(estimated(truth.input, threshold, seed))
    quality, gap_errors = guess.input.quality, None
    true, found = (np.array([one.totals("actual")[f] for f in FIGURES]) for one in (truth, guess))
    ranges = [getattr(quality.estimate, figure, None) for figure in FIGURES]
    low, high = np.array(
        [(r.low, r.high) if r else (x, x) for r, x in zip(ranges, found, strict=True)]
    ).T
    if truth.options and truth.peak_gap_ratio is not None:
        on, off = (
            solve_period(guess, truth.options.model_copy(update={"credit_risk_constraint": kept}))
            for kept in (True, False)
        )
        ratios = np.array([on.peak_gap_ratio, off.peak_gap_ratio], dtype=float)
        gap_errors = tuple(ratios - truth.peak_gap_ratio)
    covered = (low <= true * (1 + 1e-9)) & (true <= high * (1 + 1e-9))
    return Trial(quality.estimated_volume_share or 0, found / true - 1, covered, gap_errors)


def cells(trials: Sequence[Trial]) -> list[str]:
    """Of several periods, the median size of each error, and the largest."""

    def shown(errors: Sequence[float]) -> str:
        sizes = 100 * np.abs(errors)
        if len(errors) < 2:
            return "".join(f"{100 * error:+z.1f}" for error in errors)
        return f"{np.median(sizes):.1f} ({sizes.max():.1f})"

    gaps = [one.gap_errors for one in trials if one.gap_errors]
    return [
        f"{np.median([one.share for one in trials]):.0%}",
        *(shown([one.errors[n] for one in trials]) for n in range(len(FIGURES))),
        *(shown([gap[n] for gap in gaps]) for n in (0, 1)),
        ", ".join(map(str, sum(one.covered for one in trials))) + f" of {len(trials)}",
    ]


@app.command()
def errors(
    folder: Folder = None,
    only: Names = None,
    observed: Annotated[
        list[str] | None, typer.Option(help="A market whose links are real. Repeatable.")
    ] = None,
    work_limit: Annotated[
        float, typer.Option(help="Of a solve; ten times that if large. 0 for none.")
    ] = 3,
    seed: int = 0,
) -> None:
    """Errors in percent, and those of the peak gap ratio in points."""
    truths = {}
    for path in market_folders(folder, only or ()):
        periods = truths[path.name] = [measure_period(one) for one in periods_of(path)]
        for n in range(0, len(periods), -(-len(periods) // MOST_SOLVED)) if work_limit else ():
            work = work_limit * (10 if periods[n].input.market.size > LARGE else 1)
            periods[n] = solve_period(periods[n], SolveOptions(work_limit=work))

    def rows(threshold: float) -> Iterator[list[str]]:
        for links in ("observed", "simulated"):
            for name, periods in truths.items():
                if (name in (observed or ())) == (links == "observed"):
                    yield [name, links, *cells([trial(one, threshold, seed) for one in periods])]

    headings = ["Links", "Estimated", "Peak", "DebtRank2", "DebtRank", "Gap ratio"]
    headings += ["Gap ratio, credit risk free", "Range covers peak, DebtRank2, DebtRank"]
    for threshold in THRESHOLDS:
        print_markdown([f"Hidden under {threshold:.0%}", *headings], rows(threshold))
        print()


def written(source: Path, threshold: float) -> Path:
    """A folder with the source's listed loans and totals."""
    folder = RESULTS / "large-exposures" / f"{source.name}-under-{threshold:g}"
    folder.mkdir(parents=True, exist_ok=True)
    periods = [hidden(one, threshold) for one in periods_of(source)]
    for table in ("banks", "exposures"):
        rows = pa.concat_tables(getattr(one, table) for one in periods)
        pa.csv.write_csv(rows, folder / f"{table}.csv")
    return folder


@app.command()
def cost(folder: Folder = None, only: Names = None, threshold: float = THRESHOLDS[0]) -> None:
    """The time of estimating, and the time and memory of the whole command `measure`."""

    def row(path: Path) -> list[object]:
        whole = periods_of(path)[-1]
        measure_period(whole)  # loads the compiled code
        started = time.monotonic()
        estimated(whole, threshold)
        seconds = time.monotonic() - started
        usage = measured(
            command("measure", written(path, threshold), reporting_threshold=threshold)
        )
        if not usage.succeeded:
            sys.exit(f"measuring {path.name} failed")
        costs = f"{seconds:.1f} s", f"{usage.seconds:.1f} s", f"{usage.peak_mb:.0f} MB"
        return [path.name, whole.market.size, *costs]

    headings = ["Market", "Banks", "Estimating", "Whole command", "Its memory"]
    print_markdown(headings, map(row, market_folders(folder, only or ())))


@app.command()
def episodes(
    history: Path,
    threshold: float = THRESHOLDS[0],
    time_limit: float = 3,
    seeds: int = 5,
    results: Annotated[Path, typer.Option(help="Of `benchmarks.history`, to reuse.")] = RESULTS,
) -> None:
    """The episodes that a backtest opens from all loans, and from listed loans and totals."""
    returns = written(history, threshold)

    def opened(folder: Path, changes: dict[str, float]) -> str:
        found = judge_history(read_history(folder).with_thresholds(changes), causes=False).episodes
        return ", ".join(f"{one.signal} {one.since:%Y-%m}" for one in found) or "none"

    def rows() -> Iterator[list[object]]:
        for seed, whole in backtests(history, time_limit, range(seeds), results):
            out = returns / f"{time_limit:g}s-seed{seed}"
            flags = {"reporting_threshold": threshold, "time_limit": time_limit, "seed": seed}
            if not (out / HISTORY).exists():
                measured(command("backtest", returns, out=out, **flags))
            for name, changes in DETECTORS.items():
                yield [seed, name, opened(whole, changes), opened(out, changes)]

    print_markdown(
        ["Seed", "Detector", "All loans", f"Listed above {threshold:.0%}, and totals"], rows()
    )


if __name__ == "__main__":
    app()
