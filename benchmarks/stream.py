"""The daily stream, on years of deals that DATA/contracts.py simulates from DATA/markets.

    python -m benchmarks.stream year DATA [--market europe-70]
    python -m benchmarks.stream latency DATA [--market europe-846 --banks 846]
    python -m benchmarks.stream alerts DATA [--first-seed 0]

Simulated years, fresh searches and backtests are kept under benchmarks/results.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from itertools import groupby, product
from pathlib import Path

import httpx
import numpy as np
import psutil
import sqlalchemy as sa
import typer

import riskgap
from benchmarks.common import RESULTS, load_json, measured, print_markdown
from riskgap.intake.policy import Policy
from riskgap.intake.rules.prepare import prepare_period
from riskgap.intake.tables.files import read_files
from riskgap.intake.tables.read_options import ReadOptions
from riskgap.jobs.backtest.folder import read_history
from riskgap.jobs.backtest.judging import judge_history
from riskgap.risk.peak import peak_debtrank
from riskgap.storage.episodes import stored_episodes
from riskgap.storage.queries.history import period_figures
from riskgap.storage.server.connection import engine_for
from riskgap.storage.server.embedded import EmbeddedServer

RISKGAP = sys.executable, "-m", "riskgap"
MARKETS = "europe-70", "levered-70", "tiered-70"
EVENT, WITHIN = np.datetime64("2025-10-09"), 30  # the simulator's default, and weekdays to find it

app = typer.Typer(help=__doc__)


@app.command()
def year(
    data: Path, market: str = "europe-70", banks: int = 70, days: int = 260, fresh: int = 10
) -> None:
    """Time and memory, each day's figure, and tracked peaks against `fresh` 60 s searches."""
    folder = _simulated(data, market, banks=banks, days=days)
    with _store() as engine:
        loading = measured([*RISKGAP, "ingest", *_files(folder)])
        seconds, peak_mb = _with_children([*RISKGAP, "run", "--once"])
        with engine.connect() as connection:
            periods = period_figures(connection, "default")
            episodes = stored_episodes(connection, "default")
            size = connection.scalar(sa.text("SELECT pg_database_size(current_database())"))
    print(f"ingest: {loading.seconds:.0f} s, {loading.peak_mb:.0f} MB")
    print(f"run --once: {seconds:.0f} s, {peak_mb:.0f} MB, for a store of {size / 1e6:.0f} MB")
    print(f"{len(periods)} days, of which {sum(p.search == 'full' for p in periods)} in full")
    print("episodes:", [f"{one.signal} from {one.since}" for one in episodes])
    plain = folder / "daily/banks.csv", folder / "daily/exposures.csv"
    right = dict(read_files(*plain, ReadOptions()).by_period())
    errors = [
        abs(one.peak_debtrank - peak_debtrank(prepare_period(rows, None, Policy()).market))
        for one in periods
        if (rows := right.get(one.period))
    ]
    print(f"greatest error of the peak, on {len(errors)} days: {max(errors):.1e}")
    known, excess = load_json(folder / "fresh.json"), []
    for place in ((np.arange(fresh) + 0.5) * len(periods) / fresh).astype(int):
        day = str(periods[place].period)
        if day not in known:
            found = riskgap.analyse(*plain, period=day, time_limit=60, within_limits=False)
            known[day] = found.summary["benchmark"]["peak_debtrank"]
            (folder / "fresh.json").write_text(json.dumps(known))
        excess.append(periods[place].benchmark_peak_debtrank / known[day] - 1)
    print("above a fresh search:", *(f"{one:+.1%}" for one in excess))


@app.command()
def latency(data: Path, market: str = "europe-70", banks: int = 70, arriving: int = 4) -> None:
    """From the start of a day's `ingest` to its gap in /metrics."""
    folder = _simulated(data, market, banks=banks, days=arriving + 2)
    header, *rows = (folder / "contracts.csv").read_text().splitlines()
    by_day = {day: [*deals] for day, deals in groupby(rows, lambda row: row.split(",")[1])}
    days = [*by_day][-arriving - 2 :]
    loads = [[row for day in by_day if day <= days[1] for row in by_day[day]]]
    loads += [by_day[day] for day in days[2:]]
    with _store(), _daemon() as gap_day:
        for day, deals in zip(days[1:], loads, strict=True):
            (folder / "day.csv").write_text("\n".join([header, *deals]))
            started, first = time.monotonic(), f"--set=first_period={days[0]}"
            measured([*RISKGAP, "ingest", *_files(folder, "day.csv"), first])
            while gap_day() != date.fromisoformat(day):
                time.sleep(0.2)
            print(f"{day}, {len(deals):,} deals: {time.monotonic() - started:.1f} s", flush=True)


@app.command()
def alerts(data: Path, first_seed: int = 0, seeds: int = 3, time_limit: float = 3) -> None:
    """False episodes in steady years of 20 banks, and how soon a rewiring is found."""
    rows = []
    for event, market, seed in product(
        ("steady", "jump"), MARKETS, range(first_seed, first_seed + seeds)
    ):
        folder = _simulated(data, market, banks=20, event=event, seed=seed)
        if not folder.exists():  # not every market can be rewired to so much more risk
            continue
        if not (out := folder / "backtest").exists():
            limit = f"--time-limit={time_limit}"
            measured([*RISKGAP, "backtest", *_files(folder), limit, "--out", out])
        signals = judge_history(read_history(out), causes=False).signals.values()
        deadline, cells = np.busday_offset(EVENT, WITHIN), []
        for one in signals:
            calm = [v for v in one.verdicts if event == "steady" or v.period < EVENT]
            false = len({verdict.since for verdict in calm} - {None})
            lasting = one.status.episode
            cells.append(f"{false} in {sum(v.rise is not None for v in calm)} days")
            cells.append(event == "jump" and bool(lasting and lasting.since <= deadline))
        rows.append([market, event, seed, *cells])
    found = ["False Diverging", "Found", "False RiskElevated", "Found"]
    print_markdown(["Market", "Event", "Seed", *found], rows)


def _simulated(data: Path, market: str, **options: object) -> Path:
    folder = RESULTS / "stream" / "-".join(map(str, (market, *options.values())))
    if not folder.exists():
        flags = [f"--{name}={value}" for name, value in options.items()]
        measured(
            [sys.executable, "-B", data / "contracts.py", data / "markets" / market, folder, *flags]
        )
    return folder


def _files(folder: Path, deals: str = "contracts.csv") -> list[object]:
    return ["--banks", folder / "banks.csv", "--exposures", folder / deals]


@contextmanager
def _store() -> Iterator[sa.Engine]:
    with tempfile.TemporaryDirectory() as home:
        os.environ["RISKGAP_HOME"] = home
        (server := EmbeddedServer(Path(home))).start()
        try:
            yield engine_for(server.url)
        finally:
            server.stop()


@contextmanager
def _daemon() -> Iterator:
    """Gives a function that tells which day's gap it exports."""
    listen, token = "127.0.0.1:19818", Path(os.environ["RISKGAP_HOME"]) / "token"

    def gap_day() -> date | None:
        with suppress(OSError, httpx.HTTPError):
            bearer = {"Authorization": f"Bearer {token.read_text()}"}
            answer = httpx.get(f"http://{listen}/metrics", headers=bearer, trust_env=False)
            for line in answer.text.splitlines():
                if line.startswith("riskgap_gap_period_timestamp_seconds"):
                    return date.fromtimestamp(float(line.split()[-1]) + 43_200)
        return None

    with subprocess.Popen([*RISKGAP, "run", "--listen", listen]) as process:
        try:
            yield gap_day
        finally:
            process.terminate()


def _with_children(command: list[str]) -> tuple[float, float]:
    """Its seconds, and the most megabytes that it and its workers held together."""
    started, most, process = time.monotonic(), 0, psutil.Popen(command)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = process, *process.children(recursive=True)
            most = max(most, sum(one.memory_full_info().pss for one in family))
        time.sleep(1)
    return time.monotonic() - started, most / 1e6


if __name__ == "__main__":
    app()
