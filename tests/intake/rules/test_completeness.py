"""Doubts about a period's filings, weighed by their effect on the peak."""

from dataclasses import replace

import pyarrow as pa
import pytest

import riskgap
from riskgap.errors import InputError
from riskgap.intake.policy import Policy
from riskgap.intake.rules.decisions import Decisions
from riskgap.intake.rules.prepare import examine
from riskgap.risk.peak import peak_debtrank
from tests.support.markets import Q1, Q2, Q3, Q4, reports_of

BANKS = [(bank, 1.0) for bank in "ABCDS"]
LOANS = [("A", "B", 0.5), ("B", "C", 0.5), ("C", "D", 0.5), ("D", "A", 0.5), ("S", "A", 0.001)]
WHOLE = BANKS, LOANS


def last_of(*periods, decisions=None, **policy):
    filed, profile = {}, None
    for day, rows in zip((Q1, Q2, Q3, Q4)[-len(periods) :], periods, strict=True):
        filed[day] = reports_of(*rows, day)
        found = examine(
            filed[day], day, Policy(**policy), profile, decisions or Decisions(), filed.get
        )
        profile = found.profile
    return found


def codes(found):
    return [finding.code for finding in found.quality.findings]


@pytest.mark.parametrize(
    ("banks", "loans", "said"),
    [
        (BANKS, LOANS[1:], "lacks the loans of 'A'"),
        (BANKS[1:], LOANS, "lacks the balance sheet of 'A'"),
        (BANKS, [("A", "B", 0.0005), *LOANS[1:]], "lending of bank 'A' is 0.001 times"),
        ([("A", 0.001), *BANKS[1:]], LOANS, "equity of bank 'A' is 0.001 times"),
        ([("a", 1.0), *BANKS[1:]], [(x.lower(), y, z) for x, y, z in LOANS[1:]], "loans of 'A'"),
    ],
)
def test_a_filing_that_matters_holds_the_period_back(banks, loans, said):
    found = last_of(WHOLE, (banks, loans))
    assert found.quality.incomplete
    assert said in found.quality.findings[-1].message
    whole = peak_debtrank(last_of(WHOLE).prepared().market)
    assert found.profile.filling.provisional_peak_debtrank == pytest.approx(whole)


def test_one_that_moves_the_peak_less_than_the_setting_is_a_note():
    assert codes(last_of(WHOLE, (BANKS, LOANS[:-1]))) == ["in_doubt"]
    assert codes(last_of(WHOLE, (BANKS, LOANS[:-1]), incomplete_effect=1e-6)) == ["incomplete"]


def test_a_nil_report_or_a_closure_removes_the_doubt():
    others = [loan for loan in LOANS if "B" not in loan]
    closed = Decisions(successions={Q4: {"B": None}})
    for found in (
        last_of(WHOLE, (BANKS, [("A", "B", 0.0), *LOANS[1:]])),
        last_of(
            WHOLE,
            ([("A", 1.0, {"interbank_assets": 0}), *BANKS[1:]], LOANS[1:]),
            incomplete_share=0.3,
        ),
        last_of(
            WHOLE, ([b for b in BANKS if b[0] != "B"], [*others, ("A", "C", 0.5)]), decisions=closed
        ),
    ):
        assert not {"incomplete", "in_doubt"} & {*codes(found)}


def test_only_a_bank_that_filed_in_each_complete_period_is_awaited():
    without = BANKS, LOANS[:-1]
    assert codes(last_of(WHOLE, without, WHOLE, without)) == []
    lacking = BANKS, LOANS[1:]
    assert last_of(WHOLE, lacking, lacking, lacking).quality.incomplete


def test_a_new_unit_for_the_whole_market_is_no_doubt():
    banks = [(bank, 1000.0, {"total_assets": 1e6}) for bank, _ in BANKS]
    loans = [(a, b, 1000 * amount) for a, b, amount in LOANS]
    assert codes(last_of(WHOLE, (banks, loans))) == ["unit_change"]
    assert codes(last_of(WHOLE, (banks, loans[:-1]))) == ["unit_change", "in_doubt"]


def test_commands_on_files_refuse_it_unless_it_is_accepted(cli):
    before, now = reports_of(*WHOLE, Q3), reports_of(BANKS, LOANS[1:], Q4)
    both = replace(
        now,
        **{
            k: pa.concat_tables([getattr(before, k), getattr(now, k)])
            for k in ("banks", "exposures")
        },
    )
    for kind in ("banks", "exposures"):
        pa.csv.write_csv(getattr(both, kind), f"{kind}.csv")
    files = "--banks", "banks.csv", "--exposures", "exposures.csv"
    assert "--accept" in cli("measure", *files, code=2).err
    assert "incomplete" in cli("measure", *files, "--accept").out
    with pytest.raises(InputError, match="accept=True"):
        riskgap.measure("banks.csv", "exposures.csv")
    assert riskgap.measure("banks.csv", "exposures.csv", accept=True).summary["incomplete"]
