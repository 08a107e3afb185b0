"""How far seeds disagree, and how a warm start fares:  python -m benchmarks.steadiness [FOLDER]"""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from benchmarks.common import market_folders, print_markdown, read_market
from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.solver import compile_kernels, solve
from riskgap.risk.market import Market
from riskgap.risk.measures import debtrank
from riskgap.risk.network import Network

NOISE = 0.01


def benchmark_of(
    market: Market, seconds: float, seed: int, previous: Market | None = None
) -> Market:
    solution = solve(market, SolveOptions(time_limit=seconds, seed=seed), previous)
    return market.rewired(solution.benchmark)


def with_noise(market: Market, seed: int) -> Market:
    layer, borrower, lender, amount = market.network.columns
    amount = amount * np.random.default_rng(seed).normal(1, NOISE, len(amount))
    return market.rewired(Network.from_links(market.size, borrower, lender, amount, layer))


def rows(folders: list[Path], seconds: float, seeds: int) -> Iterator[list[str]]:
    for folder in folders:
        market = read_market(folder).market
        cold = [benchmark_of(market, seconds, seed) for seed in range(seeds)]
        risks = [float(debtrank(one).sum()) for one in cold]
        warm = [
            debtrank(benchmark_of(with_noise(market, seed), seconds / 10, seed, one)).sum() / risk
            - 1
            for seed, (one, risk) in enumerate(zip(cold[:2], risks, strict=False))
        ]
        yield [
            folder.name,
            ", ".join(f"{risk:.3f}" for risk in risks),
            f"{max(risks) / min(risks) - 1:.1%}",
            ", ".join(f"{change:+.1%}" for change in warm),
        ]


def main(
    folder: Annotated[Path | None, typer.Argument(help="Default: simulated markets.")] = None,
    time_limit: float = 60,
    seeds: int = 5,
    market: Annotated[list[str] | None, typer.Option(help="Only these.")] = None,
) -> None:
    compile_kernels()
    print_markdown(
        ["Market", "Benchmark by seed", "Worst over best", "Warm, after noise"],
        rows(market_folders(folder, market or ()), time_limit, seeds),
    )


if __name__ == "__main__":
    typer.run(main)
