import pytest
from pydantic import ValidationError

from riskgap.benchmark.options import FURTHER_LIMITS, SolveOptions
from riskgap.risk.limits import Limits

FURTHER = {"exposure_limit_amount": 150, "gsii": ["A", "B"], "gsii_limit": 0.1}


def test_the_further_limits_leave_no_trace_at_their_defaults():
    assert not set(FURTHER_LIMITS) & set(SolveOptions(exposure_limit=0.25).model_dump())


def test_they_are_part_of_the_question_only_where_the_benchmark_keeps_to_them():
    options = SolveOptions(**FURTHER)
    assert options.question == SolveOptions().question
    assert options.benchmark_limits is None
    assert options.limited().benchmark_limits == Limits(0.25, 150, ("A", "B"), 0.1)
    assert options.limited().question == SolveOptions(exposure_limit=0.25).question | FURTHER
    assert SolveOptions.model_validate_json(options.model_dump_json()) == options


@pytest.mark.parametrize("given", ["B, 7,A,", ["B", 7, "A", "B"]])
def test_systemic_banks_are_a_set_of_identifiers(given):
    assert SolveOptions(gsii=given).gsii == ("7", "A", "B")


@pytest.mark.parametrize("given", [True, [1.5], {"A": 1}, [["A"]]])
def test_anything_else_is_refused(given):
    with pytest.raises(ValidationError, match="list of identifiers"):
        SolveOptions(gsii=given)
