"""Assessments whose figures all recompute, but which break a rule."""

import shutil

import numpy as np
import pytest

from riskgap.audit.saving import write_bundle
from riskgap.audit.verification import verify_bundle
from riskgap.benchmark.solution import LinkChange, Move
from riskgap.risk.measures import debtrank, debtrank2, debtrank_without_dust
from riskgap.risk.peak import peak_debtrank
from tests.support.releases import Release
from tests.support.solvers import SPREAD, assessed, rings

DUSTED = rings(8, tiny=1e-7)


@pytest.fixture
def faults(tmp_path):
    def of(assessment):
        write_bundle(assessment, tmp_path / "bundle", "")
        return "\n".join(verify_bundle(tmp_path / "bundle"))

    return of


def move(before, after):
    was, now = before.network.matrix(), after.network.matrix()
    changes = [
        LinkChange(
            lender=before.banks[lender],
            borrower=before.banks[borrower],
            layer="",
            before=was[borrower, lender],
            after=now[borrower, lender],
        )
        for borrower, lender in np.argwhere(was != now)
    ]
    return Move(
        changes=changes,
        debtrank=debtrank(after).sum(),
        debtrank_without_dust=debtrank_without_dust(after).sum(),
        peak_debtrank=peak_debtrank(after),
        debtrank2=debtrank2(after).sum(),
    )


def test_a_benchmark_may_be_worse_by_any_measure_but_its_own(faults):
    assert not faults(assessed(rings(4), SPREAD))
    assert not faults(assessed(DUSTED, rings(4)))
    assert not faults(assessed(DUSTED, rings(4), {"objective": "debtrank2"}))
    for objective in ("debtrank", "debtrank2"):
        riskier = assessed(rings(4), DUSTED, {"objective": objective})
        assert "riskier than the actual" in faults(riskier)


def test_a_search_that_found_a_benchmark_was_not_cut_short(faults):
    assert "said to have found none" in faults(assessed(rings(8), rings(2), cut_short=True))


@pytest.mark.parametrize("objective", ["debtrank", "debtrank2"])
def test_a_proven_benchmark_meets_the_bound_in_the_figure_that_it_lowers(faults, objective):
    claims = {"debtrank_bound": debtrank(DUSTED).sum(), "benchmark_proven": True}
    assert "called proven" in faults(assessed(DUSTED, DUSTED, {"objective": objective}, **claims))
    claims["debtrank_bound"] = 1
    assert not faults(assessed(DUSTED, rings(2), {"objective": objective}, **claims))


def test_a_network_that_the_new_bundle_lacks_leaves_with_the_old_one(faults, tmp_path):
    shutil.copytree(Release("0.3.0").folder / "bundle", tmp_path / "bundle")
    file = tmp_path / "bundle/least_peak.csv"
    assert file.exists()
    assert not faults(assessed(DUSTED, rings(2)))
    assert not file.exists()
    file.write_text("the user's own")
    assert not faults(assessed(DUSTED, rings(2)))
    assert file.exists()


@pytest.mark.parametrize(
    ("lengths", "equity", "limit", "fault"),
    [
        ((8, 4, 2), 4, None, ""),
        ((8, 4), 3.9, None, "move 1: the loan from B00 to B03 grows above 25%"),
        ((8, 4), 2, 0.5, ""),
        ((8, 4), 5, 0.1, "grows above 10%"),
        ((8, 2, 4), 4, None, "move 2: it raises DebtRank2"),
    ],
)
def test_each_move_is_within_the_limit_and_raises_no_debtrank2(
    faults, lengths, equity, limit, fault
):
    states = [rings(length, equity) for length in lengths]
    moves = tuple(map(move, states, states[1:]))
    found = faults(assessed(states[0], states[0], {"exposure_limit": limit}, moves=moves))
    assert fault in found if fault else not found


@pytest.mark.parametrize("figure", ["debtrank", "peak_debtrank", "debtrank2"])
def test_a_moves_figures_are_recomputed(faults, figure):
    before = rings(8, 4)
    wrong = move(before, rings(4, 4)).model_copy(update={figure: 0.123})
    assert f"move 1: {figure}: stated as 0.123" in faults(assessed(before, before, moves=(wrong,)))
