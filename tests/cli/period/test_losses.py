"""The file of losses has the options, the checks and the account of the reports."""

import json
from pathlib import Path

import pytest

from tests.support.solvers import finds_rings, rings

FILES = ["--banks", "banks.csv", "--exposures", "loans.csv"]
LONG = "LEI;Period;Scenario;Item;Amount;Unit\n" + "".join(
    f"{bank};{year}12;{scenario};{item};{n * size * weight * (year - 2024)},5;EUR mn\n"
    for n, bank in enumerate("PQR", start=1)
    for year in (2025, 2026)
    for scenario, weight in (("2", 1), ("3", 4))
    for item, size in (("Credit", 2), ("Market", 1), ("CET1", 70))
)


def write_reports(unit="(EUR thousands)", loans_unit=None):
    sheets = "".join(
        f"2024Q4,{b},{e},{e * 12}\n" for b, e in zip("PQR", (3e4, 4e4, 9e4), strict=True)
    )
    Path("banks.csv").write_text(f"period,bank,equity {unit},total_assets {unit}\n{sheets}")
    Path("loans.csv").write_text(
        f"period,lender,borrower,amount {loans_unit or unit}\n2024Q4,Q,P,45000\n"
    )


@pytest.fixture
def losing(cli):
    write_reports()

    def run(text, *flags, source=FILES, code=0):
        Path("losses.csv").write_text(text)
        output = cli("stress", *source, "--losses", "losses.csv", *flags, "--json", code=code)
        return output.err if code else json.loads(output.out) | {"account": output.err}

    return run


@pytest.mark.parametrize(
    "text",
    [
        "bank,loss (EUR m)\nP,35\n",
        "Losses in millions of euros\nbank,loss\nP,35\n",
        "bank,loss,unit\nP,35,EUR mn\n",
    ],
)
def test_another_unit_is_refused_with_the_factor_that_converts_it(losing, text):
    assert "--scale loss=1000;" in losing(text, code=2)
    result = losing(text, "--scale", "loss=1000")
    assert (result["failed_banks"], result["notes"]) == (["P", "Q"], [])
    assert "times 1000" in result["account"]


def test_the_unit_of_the_reports_is_that_after_scaling(losing):
    assert "different units" in losing("bank,loss (EUR m)\nP,-35\n", "--scale", "loss=-1", code=2)
    assert "--scale loss=RATE" in losing("bank,loss (USD thousands)\nP,35\n", code=2)
    scales = [f"--scale={field}=0.001" for field in ("equity", "total_assets", "amount")]
    result = losing("bank,loss (EUR m)\nP,35\n", *scales)
    assert (result["failures"], result["notes"]) == (2, [])
    write_reports("", "(EUR thousands)")
    assert "--scale loss=1000;" in losing("bank,loss (EUR m)\nP,35\n", code=2)


def test_a_bundle_knows_the_unit_of_its_files(losing, cli):
    cli("analyse", *FILES, "--work-limit", 0.05, "--out", "out")
    cli("verify", "out")
    assert "--scale loss=1000;" in losing(
        "bank,loss (EUR m)\nP,35", source=["--bundle", "out"], code=2
    )


def test_from_the_store_the_options_apply_and_a_unit_must_be_confirmed(losing, store):
    store.load(rings(4))
    store.settle(solve=finds_rings(2))
    text = "Code,Case,Hit (EUR m)\nB00,mild,0.1\nB00,harsh,2\n"
    flags = ["--map", "bank=Code", "--map", "loss=Hit (EUR m)", "--where", "Case=harsh"]
    assert "25% of all equity" in losing(text, *flags, source=[], code=2)
    assert losing(text, *flags, "--scale", "loss=1", source=[])["losses"] == {"B00": 2}
    assert "no column 'Kase'" in losing(text, *flags, "--where", "Kase=x", source=[], code=2)
    assert "no effect" in losing(text, *flags, "--scale", "equity=2", source=[], code=2)


@pytest.mark.parametrize(
    ("column", "one", "other"),
    [
        ("Szenario", "1", "2"),
        ("period", "2025", "2026"),
        ("horizon", "1y", "3y"),
        ("run", "Baseline", "Adverse"),
    ],
)
@pytest.mark.parametrize("second", ["P", "Q"])
def test_scenarios_and_periods_are_never_mixed(losing, column, one, other, second):
    text = f"bank,{column},loss\nP,{one},10\n{second},{other},20\n"
    assert f"--where {column}=" in losing(text, code=2)
    result = losing(text, "--where", f"{column}={other}")
    assert (result["losses"], result["period"]) == ({second: 20}, "2024-12-31")
    if second == "Q":
        assert losing(text, "--ignore", column)["losses"] == {"P": 10, "Q": 20}


def test_a_long_table_of_stress_results_is_read_as_it_is(losing):
    flags = ["--long", "Item=Amount", "--map", "loss=Credit+Market", "--scale", "loss=1000"]
    assert "--where" in losing(LONG, *flags, code=2)
    result = losing(LONG, *flags, "--where", "Scenario=3", "--where", "Period=202612")
    assert result["losses"] == {"P": 25_000, "Q": 49_000, "R": 73_000}
    assert "Losses: losses.csv" in result["account"]
    assert "Choose from" in losing(LONG, *flags, "--where", "Scenario=9", code=2)


def test_a_mistyped_option_lets_no_other_column_stand_in(losing, cli):
    assert "no such column" in losing("bank,amount\nP,1\n", "--map", "loss=Hit", code=2)
    assert "no such column" in losing("bank,loss\nP,1\n", "--where", "Case=x", code=2)
    assert "without --losses" in cli("stress", *FILES, "--scale", "loss=2", code=2).err


def test_years_in_columns_and_losses_written_as_negative(losing):
    flags = ["--map", "loss=2026", "--scale", "loss=-1"]
    assert losing("bank,2025,2026\nP,-1,-7\nQ,-2,0\n", *flags)["losses"] == {"P": 7, "Q": 0}


def test_bad_rows_are_left_out_only_on_request(losing):
    text = "bank,loss\nP,5\nElsewhere,3\nQ,\nR,-2\n"
    assert "3 bad rows in all" in losing(text, code=2)
    result = losing(text, "--set", "bad_rows=exclude")
    assert result["losses"] == {"P": 5}
    assert "left out 3 bad rows" in result["notes"][0]


@pytest.mark.parametrize("header", ["loss (% of CET1)", "loss (share of equity)", "loss [bps]"])
def test_shares_are_refused(losing, header):
    assert "must be an amount" in losing(f"bank,{header}\nP,12\n", code=2)
