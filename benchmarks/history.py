"""How far seeds agree over a history that is solved in order:  python -m benchmarks.history FOLDER

FOLDER has a banks.csv and an exposures.csv of many periods. Each seed's backtest is kept under
benchmarks/results, so a run that is stopped goes on where it was.
"""

import itertools
import json
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import typer

from benchmarks.common import RESULTS, load_json, measured, print_markdown
from riskgap.jobs.backtest.folder import HISTORY, SOLVES, read_history
from riskgap.jobs.backtest.judging import judge_history

ALONE = 5  # periods that are also analysed on their own, at the default limit


def command(name: str, source: Path, **flags: object) -> list[object]:
    flags |= {"banks": source / "banks.csv", "exposures": source / "exposures.csv"}
    given = (f"--{flag.replace('_', '-')}={value}" for flag, value in flags.items())
    return [sys.executable, "-m", "riskgap", name, *given]


def backtests(
    source: Path, time_limit: float, seeds: Iterable[int], results: Path, solve: bool = True
) -> Iterator[tuple[int, Path]]:
    """Each seed's folder. The command makes it, so its seconds are all that a user waits."""
    for seed in seeds:
        folder = results / f"history-{time_limit:g}s" / f"{source.name}-seed{seed}"
        if solve and not (folder / HISTORY).exists():
            resumed = (folder / SOLVES).exists()
            run = command("backtest", source, time_limit=time_limit, seed=seed, out=folder)
            if (usage := measured(run)).succeeded and not resumed:
                (folder / "cost.json").write_text(json.dumps({"seconds": round(usage.seconds)}))
        if (folder / HISTORY).exists():
            yield seed, folder


def alone(source: Path, period: object) -> list[object]:
    with tempfile.TemporaryDirectory() as scratch:
        usage = measured(command("analyse", source, period=period, out=Path(scratch) / "out"))
        proof = load_json(Path(scratch) / "out" / "summary.json")["proof"]
    return [period, proof["stop_reason"], f"{proof['seconds']:.1f} s", f"{usage.seconds:.1f} s"]


def main(source: Path, time_limit: float = 3, seeds: int = 5) -> None:
    runs = [
        [one for one in judge_history(read_history(folder), causes=False).periods if one.debtrank]
        for _, folder in backtests(source, time_limit, range(seeds), RESULTS)
    ]
    periods = list(itertools.chain(*runs))
    peaks = np.array([[one.benchmark_peak_debtrank or np.nan for one in run] for run in runs])
    apart = [np.maximum(a, b) / np.minimum(a, b) - 1 for a, b in itertools.combinations(peaks, 2)]
    counts = [
        sum(one.peak_gap_ratio == 0 for one in periods),
        sum(one.peak_gap_ratio is None for one in periods),
    ]
    print_markdown(
        ["Solves", "Zero gaps", "Cut short", "Two seeds apart: median", "90%", "Most"],
        [[len(periods), *counts, *(f"{q:.2%}" for q in np.nanquantile(apart, [0.5, 0.9, 1]))]],
    )
    print()
    print_markdown(
        ["Period alone", "Ended as", "Solve", "Whole command"],
        (alone(source, one.period) for one in runs[0][:: -(-len(runs[0]) // ALONE)]),
    )


if __name__ == "__main__":
    typer.run(main)
