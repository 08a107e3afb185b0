"""The guide to large-exposure returns works on its example files."""

import json
import os
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

from riskgap.intake.estimation.checking import estimate_faults
from riskgap.intake.policy import Policy
from riskgap.intake.rules.prepare import prepare_period
from riskgap.intake.tables.files import read_files
from riskgap.intake.tables.read_options import ReadOptions
from tests.docs.test_tutorial import shows
from tests.support.tools import ROOT

FOLDER = ROOT / "examples/large-exposures"
GUIDE = (ROOT / "docs/how-to/load-large-exposures.md").read_text()


((COMMAND, SHOWN),) = re.findall(r"(?s)```console\n\$ riskgap (.*?)\n(.*?)```", GUIDE)
WITHOUT_MEMBERS = COMMAND.replace("--members c29.csv", "")


@pytest.fixture
def measure(cli, tmp_path):
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    return lambda command=COMMAND: json.loads(cli(*shlex.split(command), "--json").out)


def peak(summary):
    return pytest.approx(summary["actual"]["peak_debtrank"], rel=1e-3)


def edit(name, pattern, replacement):
    Path(name).write_text(re.sub(pattern, replacement, Path(name).read_text()))


def test_the_command_prints_what_is_shown_and_the_members_change_nothing(measure, cli):
    assert f"```toml\n{(FOLDER / 'riskgap.toml').read_text()}```" in GUIDE
    output = cli(*shlex.split(COMMAND))
    assert shows(output.err + output.out, SHOWN), output.err + output.out
    summary = measure()
    assert {one["severity"] for one in summary["quality"]["findings"]} == {"note"}
    as_loans = f"{WITHOUT_MEMBERS} --exposures c29.csv --map amount=210 --map amount=220"
    for command in (WITHOUT_MEMBERS, as_loans):
        assert measure(command)["actual"]["peak_debtrank"] == peak(summary)


def test_groups_with_codes_of_their_own_are_placed_by_their_members_or_refused(measure, cli):
    expected = peak(measure())
    edit("c28.csv", "SIM02,Group", "BANKS,Group")
    edit("c29.csv", r"(SIM02S?),SIM02,", r"\1,BANKS,")
    firms = re.findall(r"(.*),FIRM1,Individual client,(.*)", Path("c28.csv").read_text())
    edit("c28.csv", "FIRM1", "FIRMS")
    edit("c29.csv", r"\Z", "".join(f"{who},FIRM1,FIRMS,{amounts}\n" for who, amounts in firms))
    assert "nor a sector: 'BANKS', 'FIRMS'" in cli(*shlex.split(WITHOUT_MEMBERS), code=2).err
    assert measure()["actual"]["peak_debtrank"] == expected
    no_sectors = "measure --banks balance-sheets.csv --exposures c28.csv --reporting-threshold 0.1"
    names = "bank=entity,equity=tier_1,lender=entity,borrower=010,amount=210"
    said = cli(*no_sectors.split(), "--map", names, "--config", os.devnull, code=2).err
    assert "match no bank: 'ABROAD1', 'BANKS'" in said
    edit("balance-sheets.csv", ".*SIM02S.*\n", "")  # it still counts as its group's bank
    assert measure()["actual"]["peak_debtrank"] == expected


def test_no_estimated_loan_exceeds_the_threshold_amount(measure):
    def largest(**more):
        tables = "balance-sheets.csv", "c28.csv"
        names = {"bank": "entity", "equity": "tier_1", "lender": "entity", "borrower": "010"}
        options = ReadOptions({k: [v] for k, v in (names | {"amount": "210"}).items()})
        policy = Policy(reporting_threshold=0.1, **more)
        prepared = prepare_period(read_files(*tables, options), None, policy)
        assert estimate_faults(prepared) == []
        market = prepared.market
        return market.network.amount[market.is_estimated(market.network)].max()

    assert largest(reporting_threshold_amount=150) <= 150 < largest()


def test_the_script_makes_the_example_files(tmp_path):
    runpy.run_path(str(FOLDER / "simulate.py"))["write_examples"](tmp_path)
    made = {path.name: path.read_text() for path in tmp_path.glob("*.csv")}
    assert made == {path.name: path.read_text() for path in FOLDER.glob("*.csv")}
