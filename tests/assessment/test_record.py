import math

import pytest

from riskgap.assessment.record import Solved
from riskgap.storage.queries import history
from tests.support.markets import Q4, random_market
from tests.support.solvers import assessed, rings


def test_a_head_start_is_handed_down_and_only_improving_adds_to_it():
    first, better, best = (Solved.of(assessed(rings(8), rings(length))) for length in (8, 4, 2))
    better = better.descending_from(first, improves_it=True)
    assert (better.head_start.gap_ratio, better.head_start.benchmark) == pytest.approx(
        (4 / 7, math.log(7 / 3))
    )
    assert best.descending_from(better, improves_it=False).head_start == better.head_start
    best = best.descending_from(better, improves_it=True)
    assert (best.head_start.gap_ratio, best.head_start.benchmark) == pytest.approx(
        (6 / 7, math.log(7))
    )


def test_the_views_name_the_same_figures_as_the_record(store):
    store.load(random_market(0), Q4)
    store.settle(within_limits=True)
    with store.engine.connect() as connection:
        own = history.PeriodFigures.of(history.find(connection).assessment).model_dump()
    (shown,) = store.history().periods
    assert shown.peak_gap_within_limits is not None
    assert shown.model_dump() == own | {
        "assessment_id": shown.assessment_id,
        "improved_from": shown.improved_from,
    }


def test_verify_fails_on_a_changed_record(store, cli):
    store.load(random_market(0), Q4)
    store.settle()
    store.sql("ALTER TABLE riskgap.solution_record DISABLE TRIGGER immutable")
    store.sql("""UPDATE riskgap.solution_record SET document = document || '{"volume": 1}'""")
    assert "record.volume: stated as 1" in cli("verify", code=1).out
