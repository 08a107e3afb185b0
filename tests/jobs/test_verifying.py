import json
import threading

from riskgap.config import Settings
from riskgap.jobs import verifying
from riskgap.jobs.verifying import verify_store
from tests.support.markets import Q3, Q4, random_market

TAMPER = "SET session_replication_role = replica; UPDATE riskgap."


def verified(store, url=None, **settings):
    return verify_store(store.engine, url or store.url, Settings(**settings), threading.Event())


def test_turns_find_what_the_command_finds_and_go_on_past_a_broken_record(store, cli, monkeypatch):
    turns = []
    monkeypatch.setattr(verifying, "TURN_SECONDS", 0)
    monkeypatch.setattr(verifying, "run_in_child", lambda task, _: turns.append(task) or task.run())
    store.load(random_market(1), Q3)
    store.load(random_market(2), Q4)
    store.settle()
    assert (verified(store).passed, len(turns)) == (True, 3)

    store.sql(f"{TAMPER}network SET amount[1] = 2 * amount[1]")
    result = verified(store)
    assert result.differences == json.loads(cli("verify", "--all", "--json", code=1).out)["faults"]
    assert (len(result.differences), result.failure) == (3, None)  # the status too

    store.sql(f"{TAMPER}solution SET method_version = 999 WHERE id = 2")
    assert {"assessment 1", "assessment 2"} <= set(verified(store).differences)


def test_a_store_out_of_reach_or_a_killed_process_is_no_pass_and_no_fault(store):
    store.load(random_market(1))
    store.settle()
    for result, cause in (
        (verified(store, store.url.replace("/test_", "/gone_")), "the database failed at status"),
        (verified(store, measurement_memory_mb=1), "ran out of memory"),
    ):
        assert (result.passed, result.faults) == (False, 0)
        assert "stopped after 0 of 2 checks" in result.summary
        assert cause in result.summary
