"""No load destroys anything, and the order of the filings does not matter."""

import hashlib
import json
import random
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pytest

from riskgap.intake.policy import Policy
from riskgap.intake.reports import OWNERS
from riskgap.jobs.ingestion import LoadOptions, ingest
from riskgap.jobs.loading.undoing import undo
from riskgap.storage.signature import Signature
from tests.support import rewiring
from tests.support.markets import Q2, Q3, Q4, reports_of
from tests.support.solvers import finds_by_input
from tests.support.tools import until

ROWS = "SELECT lender, borrower, amount FROM riskgap.exposure ORDER BY 1, 2"


def filing(name, *loans):
    lines = ["period,lender,borrower,amount", *(f"{Q4},{a},{b},{amount}" for a, b, amount in loans)]
    Path(name).write_text("\n".join(lines))
    return "ingest", "--exposures", name


def of_banks(rows, banks):
    tables = {kind: getattr(rows, kind) for kind in OWNERS}
    return replace(
        rows,
        **{
            k: t.filter(pc.is_in(t[OWNERS[k]], pa.array(banks, pa.string())))
            for k, t in tables.items()
        },
    )


def test_filers_are_added_without_a_flag_and_removed_only_with_one(store, cli):
    cli(*filing("a.csv", ("A", "B", 1)))
    cli(*filing("b.csv", ("B", "A", 2)))
    assert "already" in cli(*filing("a.csv", ("A", "B", 1))).out
    assert (store.count("load"), store.count("replaced_exposure")) == (2, 0)
    refusal = cli(*(correction := filing("a.csv", ("A", "B", 3))), code=2).err
    assert all(part in refusal for part in ("a.csv", "'B'", "--only-lenders", "--replace"))
    cli(*correction, "--only-lenders")
    assert store.sql(ROWS) == [("A", "B", 3), ("B", "A", 2)]
    cli(*correction, "--replace")
    assert store.sql(ROWS) == [("A", "B", 3)]


def test_each_load_is_on_record_and_is_undone_in_its_turn(store, cli):
    cli(*filing("a.csv", ("A", "B", 1), ("B", "A", 2)), "--by", "desk 1")
    cli(
        *filing("b.csv", ("B", "A", 5), ("B", "C", "x")),
        "--only-lenders",
        "--set",
        "bad_rows=exclude",
    )
    cli(*filing("c.csv", ("B", "A", 7)), "--only-lenders")
    first, second, _ = json.loads(cli("loads", "--json").out)["loads"]
    sha256 = hashlib.sha256(Path("a.csv").read_bytes()).hexdigest()
    assert (first["made_by"], first["login"], first["periods"]) == ("desk 1", "riskgap", [str(Q4)])
    assert (first["files"], second["rows_replaced"]) == ([{"name": "a.csv", "sha256": sha256}], 1)
    assert "load 3 is in the way" in cli("undo", "--load", 1, code=2).err
    cli("undo", "--load", 3)
    assert (store.sql(ROWS), store.count("report_remark")) == ([("A", "B", 1), ("B", "A", 5)], 1)
    assert "undone already" in cli("undo", "--load", 3, code=2).err
    cli("undo", "--load", 2)
    assert (store.sql(ROWS), store.count("report_remark")) == ([("A", "B", 1), ("B", "A", 2)], 0)
    assert "b.csv (undone by 5)" in cli("loads").out
    store.sql("UPDATE riskgap.exposure SET amount = 9 WHERE lender = 'A'")
    assert "changed by SQL" in cli("undo", "--load", 1, code=2).err
    assert "no load 99" in cli("undo", "--load", 99, code=2).err


def test_a_period_whose_load_is_undone_has_not_vanished(store, cli):
    store.report(Q3)
    store.report(Q4)
    store.settle(solve=finds_by_input)
    cli("undo", "--load", 2)
    store.settle(solve=finds_by_input)
    assert (store.status().latest.period, store.alerts()) == (Q3, set())


def test_the_store_keeps_what_its_reports_mean_until_another_value_is_given(store, cli):
    ingest(
        store.engine,
        "default",
        reports_of([("A", 1), ("B", 1)], [("A", "B", 0.2), ("A", "B", 0.1)]),
        Policy(repeated_pairs="largest"),
    )

    def volume(**settings):
        store.settle(solve=finds_by_input, **settings)
        return store.history().periods[0].volume

    assert volume() == 0.2
    assert volume(repeated_pairs="sum") == pytest.approx(0.3)
    assert volume() == pytest.approx(0.3)
    leader = store.leader(solve=finds_by_input, repeated_pairs="sum")
    leader.cycle()
    Path("one.csv").write_text(f"period,bank,equity,total_assets\n{Q4},A,1,1000\n{Q4},B,1,1000")
    said = cli("ingest", "--banks", "one.csv", "--set", "repeated_pairs=largest").out
    assert "has repeated_pairs = largest" in said
    until(lambda: leader.cycle().idle)
    assert store.history().periods[0].volume == 0.2
    assert [one.settings["repeated_pairs"] for one in store.history().policy_changes] == [
        "largest",
        "sum",
        "largest",
    ]
    assert not store.status_faults()


def test_a_correction_that_makes_a_period_incomplete_ends_no_episode(store, cli):
    rows, last = rewiring.reports(), rewiring.DAYS[7]
    for day in rewiring.DAYS[:8]:
        ingest(store.engine, "default", rows.of_period(day), Policy())
    store.settle(solve=rewiring.solve)
    events = store.history().episode_events
    lacking = replace(
        rows.of_period(last), exposures=of_banks(rows.of_period(last), ["B00", "B01"]).exposures
    )
    ingest(store.engine, "default", lacking, Policy(), LoadOptions(allow_removal=True))
    store.settle(solve=rewiring.solve)
    assert store.alerts() >= {"Diverging", "RiskElevated", "PeriodIncomplete"}
    assert (store.status().period, store.history().episode_events) == (rewiring.DAYS[6], events)
    assert not store.status_faults()
    cli("acknowledge", "--by", "desk 2", "--reason", "a known merger")
    assert "acknowledged by desk 2: a known merger." in cli("history").out


@pytest.mark.parametrize("seed", range(3))
def test_filings_in_any_order_and_grouping_end_as_one_clean_load(store, seed):
    rng, rows, days = random.Random(seed), rewiring.reports(), rewiring.DAYS[:9]
    banks = rows.banks["bank"].unique().to_pylist()
    parts = []
    for day in days:
        rng.shuffle(banks)
        cut = rng.choice([0, 0, rng.randrange(len(banks))])
        parts += [
            of_banks(rows.of_period(day), some) for some in (banks[:cut], banks[cut:]) if some
        ]
    rng.shuffle(parts)
    merging = LoadOptions(only_lenders=True)
    for part in parts:
        wrong = replace(
            part,
            exposures=part.exposures.set_column(
                3, "amount", pc.multiply(part.exposures["amount"], 1.5)
            ),
        )
        mishap = rng.choice(["none", "none", "corrected", "undone"])
        if mishap == "corrected":
            ingest(store.engine, "default", wrong, Policy(), merging)
        ingest(store.engine, "default", part, Policy(), merging)
        mistake = (
            mishap == "undone" and ingest(store.engine, "default", wrong, Policy(), merging).id
        )
        if rng.random() < 0.3:
            store.settle(solve=rewiring.solve)
        if mistake:
            with store.engine.begin() as connection:
                undo(connection, mistake, None, Signature.of())
    for day in days:
        ingest(store.engine, "clean", rows.of_period(day), Policy())
    store.settle(solve=rewiring.solve)
    for view in (
        "period, state, input_digest, incomplete, peak_gap FROM riskgap.period_history",
        "period, signal, rise, since, baseline_periods FROM riskgap.divergence_history",
    ):
        ours, clean = (
            store.sql(f"SELECT {view} WHERE market = %s ORDER BY 1, 2", name)
            for name in ("default", "clean")
        )
        assert ours == clean
    assert store.alerts() == store.alerts("clean") >= {"Diverging"}


def test_an_estimate_is_never_compared_with_a_report(store, cli):
    totals = {"interbank_assets": 0.2, "interbank_liabilities": 0.2}
    store.report(Q2, **totals)
    store.report(Q3, lenders="", **totals)
    store.report(Q4, **totals)
    store.settle(solve=finds_by_input)
    cli("accept", "--period", Q3)
    store.settle(solve=finds_by_input)
    since = [
        json.loads(cli("explain", "--period", day, "--json").out)["change"] for day in (Q3, Q4)
    ]
    assert (since[0], since[1]["since"]) == (None, str(Q2))
    assert "are estimated" in cli("explain", "--since", Q3, code=2).err
