"""Scrapes, idle polls and memory with a long history:  python -m benchmarks.daemon"""

import os
import re
import secrets
import socket
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path

import httpx
import numpy as np
import psutil
import sqlalchemy as sa

from benchmarks.common import print_markdown
from riskgap.assessment.period import measure_period, solve_period
from riskgap.benchmark.options import SolveOptions
from riskgap.config import Settings
from riskgap.intake.policy import Policy
from riskgap.intake.reports import Reports
from riskgap.intake.rules.prepare import prepare_period
from riskgap.intake.simulation import as_reports, quarter_end, simulated_market
from riskgap.jobs.ingestion import ingest
from riskgap.jobs.judging.evaluation import evaluate
from riskgap.jobs.measuring.one_period import RULES_VERSION, breach_count
from riskgap.storage import periods, records
from riskgap.storage.server.connection import engine_for
from riskgap.storage.server.embedded import EmbeddedServer
from riskgap.storage.server.schema import upgrade
from riskgap.storage.status import StatusSettings

TOKEN = secrets.token_hex()
MARKETS, PERIODS, BANKS, LARGE = 50, 40, 70, 3_000
WATCHED = 45  # seconds of the large measurement, which takes minutes
CYCLES, SCRAPES = 1_000, 500


def fill(engine: sa.Engine) -> None:
    """Forty real assessments of simulated markets, recorded under each of fifty market names."""
    days = [quarter_end(date(2025, 1, 1), age) for age in range(PERIODS, 0, -1)]
    with engine.begin() as connection:
        for seed, day in enumerate(days):
            reports = as_reports(simulated_market(BANKS, seed, density=0.15), day)
            measured = measure_period(prepare_period(reports, day, Policy()))
            solved = solve_period(measured, options := SolveOptions(work_limit=0.5))
            breaches = breach_count(measured.input, options.limits)
            for number in range(MARKETS):
                measurement = records.save_measurement(connection, f"market{number}", solved)
                if not number:
                    solution = records.save_solution(connection, solved, None)
                state = {
                    "state": "assessed",
                    "findings": [],
                    "rules_version": RULES_VERSION,
                    "policy": Policy().model_dump(),
                    "breaches": breaches.model_dump(mode="json"),
                }
                assessment = records.save_assessment(connection, measurement, solution)
                links = {"measurement_id": measurement, "assessment_id": assessment}
                periods.save(connection, f"market{number}", day, compared_with="", **state, **links)
        for number in range(MARKETS):
            evaluate(connection, f"market{number}", StatusSettings())


class Probe:
    def __init__(self, port: int) -> None:
        self._client = httpx.Client(
            base_url=f"http://127.0.0.1:{port}", auth=("", TOKEN), trust_env=False
        )

    def scrape(self) -> tuple[float, str]:
        started = time.perf_counter()
        text = self._client.get("/metrics").text
        return time.perf_counter() - started, text

    def value(self, name: str) -> float:
        with suppress(httpx.TransportError):
            if found := re.search(rf"^{re.escape(name)} (\S+)$", self.scrape()[1], re.MULTILINE):
                return float(found[1])
        return 0.0

    def wait_for(self, name: str, least: float) -> None:
        deadline = time.monotonic() + 600
        while self.value(name) < least:
            assert time.monotonic() < deadline, f"{name} never reached {least}"
            time.sleep(0.1)


def observe(engine: sa.Engine, probe: Probe, daemon: psutil.Process) -> list[tuple[str, str]]:
    cycles = 'riskgap_cycles_total{outcome="ok"}'
    probe.wait_for(cycles, 50)
    memory, polls, first = daemon.memory_info().rss, [], probe.value(cycles)
    while probe.value(cycles) < first + CYCLES:
        polls.append(probe.value("riskgap_last_cycle_duration_seconds"))
        time.sleep(0.2)
    memory_after = daemon.memory_info().rss

    ingest(engine, "fresh", as_reports(simulated_market(BANKS, 99), date(2025, 3, 31)), Policy())
    probe.wait_for("riskgap_solves_running", 1)
    scrapes = []
    for _ in range(SCRAPES):
        scrapes.append(probe.scrape()[0])
        time.sleep(0.03)
    assert probe.value("riskgap_solves_running"), "the solve ended before the scrapes did"
    return [
        ("Series in a scrape", f"{len(re.findall('(?m)^riskgap', probe.scrape()[1])):,}"),
        ("Scrape during a solve: median, 99th percentile", _milliseconds(scrapes)),
        ("Idle poll: median, 99th percentile", _milliseconds(polls)),
        (
            f"Memory before and after {CYCLES:,} polls",
            f"{memory / 2**20:.1f} MB, {memory_after / 2**20:.1f} MB",
        ),
    ]


def slow_reports(day: date) -> Reports:
    """Each bank lends just under its equity, so losses circle for long before they die out."""
    market = simulated_market(LARGE, 1, density=0.01)
    equity = np.maximum(market.network.lending, 1e-6) / 0.999
    return as_reports(replace(market, equity=equity), day)


def beside_a_large_measurement(engine: sa.Engine, probe: Probe) -> list[tuple[str, str]]:
    day, waiting = date(2025, 3, 31), "riskgap_reports_waiting_since_timestamp_seconds"
    ingest(engine, "large", slow_reports(day), Policy())
    probe.wait_for(f'{waiting}{{market="large"}}', 1)
    time.sleep(Settings().quiet_time)
    figure = 'riskgap_debtrank{market="fresh",network="actual"}'
    before, began, followed, scrapes = probe.value(figure), time.monotonic(), None, []
    ingest(engine, "fresh", as_reports(simulated_market(BANKS, 98), day), Policy())
    while time.monotonic() < began + WATCHED:
        seconds, text = probe.scrape()
        scrapes.append(seconds)
        if followed is None and f"{figure} {before!r}" not in text:
            followed = time.monotonic() - began
        if f'{waiting}{{market="large"}}' not in text:
            break
        time.sleep(0.03)
    assert followed, "the large measurement ended first"
    during = f"while {LARGE:,} banks are measured, for {time.monotonic() - began:.0f} s"
    return [
        (f"Scrape {during}: median, 99th percentile", _milliseconds(scrapes)),
        ("A correction in another market meanwhile, with 3 s of quiet time", f"{followed:.1f} s"),
    ]


def _milliseconds(seconds: list[float]) -> str:
    return ", ".join(f"{1000 * value:.1f} ms" for value in np.percentile(seconds, [50, 99]))


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, socket.create_server(("127.0.0.1", 0)) as free:
        server, port = EmbeddedServer(Path(scratch)), free.getsockname()[1]
        free.close()
        server.start()
        try:
            engine = engine_for(server.url)
            upgrade(engine)
            fill(engine)
            flags = ["--listen", f"127.0.0.1:{port}", "--poll-interval", "0.01"]
            # Or the daemon would not be idle, but solve every period again.
            variables = os.environ | {"RISKGAP_WITHIN_LIMITS": "false", "RISKGAP_TOKEN": TOKEN}
            variables["RISKGAP_DATABASE_URL"] = server.url
            with psutil.Popen(
                [sys.executable, "-m", "riskgap", "run", *flags], env=variables
            ) as daemon:
                try:
                    probe = Probe(port)
                    rows = observe(engine, probe, daemon) + beside_a_large_measurement(
                        engine, probe
                    )
                    print_markdown(["Figure", "Value"], rows)
                finally:
                    daemon.terminate()
        finally:
            server.stop()


if __name__ == "__main__":
    main()
