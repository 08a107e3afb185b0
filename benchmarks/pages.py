"""How long each page takes to open in a browser:  python -m benchmarks.pages [FOLDER]"""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from statistics import median
from typing import Annotated

import httpx
import numpy as np
import psutil
import pyarrow as pa
import typer
from playwright.sync_api import sync_playwright

from benchmarks.common import print_markdown, read_market
from riskgap.cli.common.serving import WARM_UP_AFTER
from riskgap.intake.policy import Policy
from riskgap.intake.simulation import as_reports, quarter_end, simulated_market
from riskgap.jobs.ingestion import ingest
from riskgap.risk.market import Market
from riskgap.storage.server.connection import engine_for
from riskgap.storage.server.embedded import EmbeddedServer
from riskgap.storage.server.schema import upgrade
from riskgap.web.markup.links import address

TARGET, VISITS, SOLVE_SECONDS = 1.0, 4, 10
PAINTED = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
SLOW = address("stress", model="debtrank2")


def pages(market: Market) -> dict[str, str]:
    """With the bank that has the most loans."""
    links = market.network
    bank = market.banks[np.bincount(np.concatenate([links.lender, links.borrower])).argmax()]
    return {
        "Overview": "overview",
        "Market": "",
        "All banks": "bank",
        "A bank": address("bank", bank=bank),
        "Network": "network",
        "Network, a bank selected": address("network", bank=bank),
        "Stress: a bank fails, with a 4% shock": address("stress", fail=bank, shock=0.04),
        "Stress: each alone, cascade": "stress",
        "Stress: each alone, clearing": address("stress", model="clearing"),
        "Stress: each alone, DebtRank": address("stress", model="debtrank"),
        "Stress: each alone, DebtRank2": SLOW,
        "What-if": address("what-if", bank=bank, equity="+10%"),
    }


def fill(url: str, market: Market, assets: np.ndarray) -> None:
    """Two quarters, so that the market's page has a change to explain."""
    engine = engine_for(url)
    upgrade(engine)
    for age, scale in ((2, 0.9), (1, 1)):
        scaled = market.rewired(replace(market.network, amount=scale * market.network.amount))
        reports = as_reports(scaled, quarter_end(date.today(), age))
        column = reports.banks.schema.get_field_index("total_assets")
        banks = reports.banks.set_column(column, "total_assets", pa.array(assets))
        ingest(engine, "default", replace(reports, banks=banks), Policy())
    engine.dispose()


def time_pages(site: str, market: Market) -> dict[str, list[float]]:
    """From the request until the loaded page is painted."""
    seconds: dict[str, list[float]] = {}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        tab = browser.new_page()
        tab.goto(f"{site}/healthz")
        for name, link in [*pages(market).items()] * VISITS:
            started = time.perf_counter()
            response = tab.goto(f"{site}/{link}")
            tab.evaluate(PAINTED)
            seconds.setdefault(name, []).append(time.perf_counter() - started)
            assert response and response.ok, name
        browser.close()
    return seconds


def time_beside_slow_tests(client: httpx.Client, path: str) -> list[float]:
    seconds = []
    with ThreadPoolExecutor() as pool:
        slow = [pool.submit(client.get, SLOW) for _ in range(2)]
        while time.sleep(0.02) or not all(test.done() for test in slow):
            seconds.append(client.get(path).raise_for_status().elapsed.total_seconds())
    return seconds


def main(
    folder: Annotated[Path | None, typer.Argument(help="Default: 846 simulated banks.")] = None,
) -> None:
    if folder:
        prepared = read_market(folder)
        market, assets = prepared.market, np.array(prepared.total_assets, dtype=float)
    else:
        market = simulated_market(846, 1, density=0.03)
        assets = market.equity * market.credit_risk + market.network.borrowing
    with socket.create_server(("127.0.0.1", 0)) as probe:
        listen = f"127.0.0.1:{probe.getsockname()[1]}"
    with tempfile.TemporaryDirectory() as home:
        server, daemon = EmbeddedServer(Path(home)), None
        server.start()
        settings = {"DATABASE_URL": server.url, "TIME_LIMIT": SOLVE_SECONDS, "QUIET_TIME": 0}
        settings["ALLOW_UNAUTHENTICATED"] = True  # the market is simulated
        variables = os.environ | {f"RISKGAP_{name}": str(v) for name, v in settings.items()}
        run = [sys.executable, "-m", "riskgap", "run"]
        try:
            fill(server.url, market, assets)
            subprocess.run([*run, "--once"], env=variables, check=True)
            daemon = psutil.Popen([*run, "--listen", listen], env=variables)
            time.sleep(WARM_UP_AFTER + 7)
            seconds = time_pages(f"http://{listen}", market)
            memory = sum(child.memory_info().rss for child in daemon.children()) / 2**20
            client = httpx.Client(base_url=f"http://{listen}", trust_env=False, timeout=60)
            scrapes, overviews = (
                time_beside_slow_tests(client, p) for p in ("metrics", "overview")
            )
        finally:
            if daemon:
                with suppress(psutil.Error):
                    daemon.terminate()
                daemon.wait()
            server.stop()
    rows = ([name, f"{s[0]:.2f} s", f"{median(s[1:]):.2f} s"] for name, s in seconds.items())
    print_markdown(["Page", "First visit", "Median of later ones"], rows)
    print(f"\nThe worker then held {memory:.0f} MB. Beside slow stress tests:")
    print(f"{len(scrapes)} scrapes, 99% within {1000 * np.quantile(scrapes, 0.99):.0f} ms")
    typical, worst = median(overviews), max(overviews)
    print(f"{len(overviews)} overviews, median {typical:.2f} s, at most {worst:.2f} s")
    if missed := [name for name, visits in seconds.items() if max(visits) > TARGET]:
        sys.exit(f"over the target: {'; '.join(missed)}")


if __name__ == "__main__":
    typer.run(main)
