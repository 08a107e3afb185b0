import asyncio
import json
import os
import time

import httpx
import pytest
from fastapi import FastAPI

from riskgap.daemon.stress_route import stress_routes
from riskgap.daemon.workload import RefusedError, Workload
from tests.support.solvers import finds_rings, rings
from tests.support.tools import ROOT, until


@pytest.fixture
def workload(store, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))  # the jobs below are not installed
    workload = Workload(store.url, places=2, seconds=100)
    yield workload
    workload.close()


def test_the_route_answers_as_the_command_does_and_refuses_bad_input(store, workload, cli):
    store.load(rings(8, equity=0.5))
    store.settle(solve=finds_rings(2))
    app = FastAPI()
    app.include_router(stress_routes(workload))

    def get(query):
        client = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://localhost")
        return asyncio.run(client.get(f"/stress?{query}"))

    assert get("shock=&fail=&losses=").json() == json.loads(cli("stress", "--json").out)
    flags = ["--fail", "B00", "--fail", "B02", "--network", "benchmark", "--lgd", 0.6, "--csv"]
    answer = get("fail=B00&fail=B02&network=benchmark&lgd=0.6&format=csv")
    assert answer.text == cli("stress", *flags).out
    assert get("losses=B01=0.6&losses=B02=0").json()["failed_banks"][0] == "B01"
    for query, code, reason in [
        ("lgd=much", 400, "lgd: "),
        ("ldg=1", 400, "ldg: is not a setting"),
        ("alpha=0.5", 400, "of the model clearing"),
        ("fail=nobody", 400, "no bank 'nobody'"),
        ("losses=B01", 400, "BANK=AMOUNT"),
        ("losses=B01=nan", 400, "losses B01: "),
        ("&".join(["fail=B00"] * 2001), 400, "at most 2000"),
        ("market=other", 404, "other"),
        ("network=least_peak", 404, "no such network"),
    ]:
        answer = get(query)
        assert (answer.status_code, reason in answer.json()["detail"]) == (code, True), answer.text
    assert "/stress" in app.openapi()["paths"]


def test_work_is_done_elsewhere_and_limited_in_number_time_and_memory(workload):
    async def outcomes(count, job, *arguments):
        runs = (workload.run(job, *arguments) for _ in range(count))
        return await asyncio.gather(*runs, return_exceptions=True)

    first, second, third = asyncio.run(outcomes(3, process_after, 0))
    assert first == second != os.getpid()
    assert (third.status_code, third.headers["Retry-After"]) == (429, "5")

    for limit, reason in (("_memory_mb", "over 0 MB"), ("_seconds", "over 0 s")):
        setattr(workload, limit, 0)
        with pytest.raises(RefusedError, match=f"503: .*{reason}"):
            asyncio.run(workload.run(process_after, 1000))
        with pytest.raises(ProcessLookupError):
            os.kill(first, 0)


def test_a_long_computation_holds_up_no_page(workload, tmp_path):
    async def both():
        long = asyncio.ensure_future(workload.run(process_once_there, tmp_path / "done"))
        await asyncio.sleep(0.05)
        reader = await workload.read(process_after, 0)
        assert not long.done()
        (tmp_path / "done").touch()
        return reader, await long

    reader, computer = asyncio.run(both())
    assert reader != computer


def process_once_there(_connection, path):
    until(path.exists)
    return os.getpid()


def process_after(_connection, seconds):
    time.sleep(seconds)
    return os.getpid()
