"""A load that stops half-way, against the things that it must not be taken for."""

import numpy as np
import pytest

from riskgap.intake.policy import Policy
from riskgap.intake.rules.continuity import Profile
from riskgap.intake.rules.decisions import NO_DECISIONS, Decisions, Shortfall
from riskgap.intake.rules.prepare import examine
from tests.support.markets import Q3, Q4, reports_of


def loans_among(size, seed=0, layers=("",)):
    rng, banks = np.random.default_rng(seed), [f"B{number:02}" for number in range(size)]
    pairs = [(a, b) for a in banks for b in banks if a != b and rng.random() < 0.6]
    return [(*pair, rng.lognormal(), layer) for pair in pairs for layer in layers]


def examined(before, now, unit=1.0, decisions=NO_DECISIONS):
    def reports(loans, period, equity):
        banks = sorted({bank for loan in (*before, *now) for bank in loan[:2]})
        return reports_of(
            [(bank, equity, {"total_assets": 100 * equity}) for bank in banks], loans, period
        )

    stored = examine(reports(before, Q3, 10.0), Q3, Policy()).profile.model_dump_json()
    previous = Profile.model_validate_json(stored)
    return examine(
        reports(now, Q4, 10 * unit),
        Q4,
        Policy(),
        previous,
        decisions,
        lambda day: reports(before, day, 10.0),
    )


def scaled(loans, factor):
    return [(lender, borrower, factor * amount, layer) for lender, borrower, amount, layer in loans]


def cut_short(loans, lost, order):
    loans = sorted(loans, key=order)
    volume = np.cumsum([loan[2] for loan in loans])
    return loans[: np.searchsorted(volume, (1 - lost) * volume[-1])]


ORDERS = {
    "at random": lambda loan: loan[2] * 1e6 % 1,
    "by borrower": lambda loan: loan[1],
    "smallest first": lambda loan: loan[2],
    "largest first": lambda loan: -loan[2],
    "by layer": lambda loan: (loan[3], loan[1]),
}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(("size", "unit"), [(10, 1), (40, 1), (40, 1000), (10, 0.13)])
def test_a_load_that_stops_half_way_is_incomplete_in_any_order_and_unit(order, size, unit):
    loans = loans_among(size, layers=("long", "short"))
    short = examined(loans, scaled(cut_short(loans, 0.35, ORDERS[order]), unit), unit)
    assert short.quality.incomplete
    assert short.profile.shortfall.unreported_share == pytest.approx(0.35, abs=0.06)
    nearly_whole = scaled(cut_short(loans, 0.1, ORDERS[order]), unit)
    assert not examined(loans, nearly_whole, unit).quality.incomplete


def test_so_is_one_of_single_deals_that_leaves_every_pair_in_place():
    first, second = loans_among(10), scaled(loans_among(10), 0.9)
    (finding,) = examined(first + second, first).quality.findings
    assert finding.message.startswith(f"47% of the volume of {Q3} is in loans that are no longer")


@pytest.mark.parametrize("size", [10, 40])
def test_less_lending_new_links_and_a_new_unit_are_no_missing_loans(size):
    loans, rewired = loans_among(size), loans_among(size, seed=1)
    for now in (loans, rewired):
        for factor, unit in ((1, 1), (0.3, 1), (1e-3, 1e-3), (1000, 1000)):
            assert not examined(loans, scaled(now, factor), unit).quality.incomplete


def test_nor_are_those_of_a_bank_that_has_closed_or_says_that_it_lends_nothing():
    others = loans_among(8)
    lent = [("HUB", f"B{number:02}", 9.0, "") for number in range(8)]
    assert not examined(others + lent, [*others, ("HUB", "B00", 0.0, "")]).quality.incomplete
    borrowed = [(borrower, lender, *rest) for lender, borrower, *rest in lent]
    assert examined(others + borrowed, others).quality.incomplete
    closed = Decisions(successions={Q4: {"HUB": None}})
    assert not examined(others + borrowed, others, decisions=closed).quality.incomplete


def test_an_acceptance_from_before_the_rule_still_holds():
    loans = loans_among(10)
    earlier = Decisions(accepted={Q4: Shortfall.model_validate({"lenders": ["B00"]})})
    short = cut_short(loans, 0.5, ORDERS["by borrower"])
    assert not examined(loans, short, decisions=earlier).quality.incomplete


def test_balance_sheets_in_another_unit_than_the_loans_are_held_back():
    assert examined(loans_among(10), loans_among(10), unit=1000).quality.incomplete
