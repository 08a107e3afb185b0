import json
from dataclasses import replace

import numpy as np
import pytest

import riskgap
from riskgap.assessment.analysis.sparse_range import draw_ensemble
from riskgap.assessment.comparisons import comparisons, range_of
from riskgap.assessment.period import with_solution
from riskgap.audit.saving import write_bundle
from riskgap.audit.verification import verify_bundle
from riskgap.benchmark.options import SolveOptions
from riskgap.config import Thresholds
from riskgap.web.period_page import single_page
from tests.support.markets import market_of, write_market
from tests.support.solvers import assessed, measured, rings, solution_of

SPREAD = market_of((1 - np.eye(8)) / 7, [0.9] * 8, [10] * 8)
PAIRED = rings(2, equity=0.9)
LOW = {"debtrank": 1.5, "debtrank2": 1.5}


def recomputed_faults(folder, *path):
    """After one figure of the analysis is altered."""
    place = summary = json.loads((folder / "summary.json").read_text())
    for key in ("analysis", *path[:-1]):
        place = place[key]
    place[path[-1]] += 1
    (folder / "summary.json").write_text(json.dumps(summary))
    return [fault for fault in verify_bundle(folder) if "checksum" not in fault]


def test_where_the_benchmark_is_worse_it_is_said_and_verified(tmp_path):
    solved = assessed(SPREAD, PAIRED)
    check = solved.analysis["cross_check"]
    assert check["cascade_failures"] == {"actual": 0, "benchmark": 8, "worse": True}
    assert check["large_loans"] == {"actual": 0, "benchmark": 8, "worse": True}
    assert [*check["cascade_losses"].values()] == pytest.approx([8, 7.2, False])
    (comparison,) = comparisons(solved)
    assert "in failures in default cascades (8 against 0) and loans above" in comparison.warning
    assert "Set exposure_limit" in comparison.warning
    page = single_page(solved, "m", Thresholds())
    assert comparison.warning in page

    write_bundle(solved, tmp_path, page)
    assert verify_bundle(tmp_path) == []
    (fault,) = recomputed_faults(tmp_path, "cross_check", "cascade_failures", "benchmark")
    assert "stated as 9, recomputed as 8" in fault


def test_an_assessment_without_a_cross_check_verifies_and_gets_one_to_show(tmp_path):
    solution = solution_of(SPREAD, PAIRED.network)
    earlier = replace(with_solution(measured(SPREAD), SolveOptions(), solution), method_version=2)
    del earlier.analysis["cross_check"]
    write_bundle(earlier, tmp_path, "")
    assert verify_bundle(tmp_path) == []
    assert "cross_check" not in (tmp_path / "summary.json").read_text()
    (shown,), (stored,) = comparisons(earlier), comparisons(assessed(SPREAD, PAIRED))
    assert shown.rows == stored.rows
    assert "computed now" in shown.sentences[-1]


def test_a_benchmark_that_is_no_worse_draws_no_warning():
    assert not comparisons(assessed(SPREAD, SPREAD))[0].warning
    assert comparisons(measured(SPREAD)) == []


def test_a_totals_only_market_gets_a_range_beside_its_figure(tmp_path):
    rows = [f"2024Q4,B{n},{10 + n},300,{5 + 2 * n},{27 - 2 * n}" for n in range(12)]
    header = "period,bank,equity,total_assets,interbank_assets,interbank_liabilities"
    (tmp_path / "banks.csv").write_text("\n".join([header, *rows]))
    result = riskgap.analyse(tmp_path / "banks.csv", work_limit=0.1, sparse_density=0.4)
    summary, found = result.summary, result.summary["analysis"]["sparse_range"]
    assert found["density"] == summary["options"]["sparse_density"] == 0.4
    on_benchmark = result.stress("benchmark")["failures"]
    assert on_benchmark == summary["analysis"]["cross_check"]["cascade_failures"]["benchmark"]
    assert found["debtrank"]["maximum_entropy"] == summary["actual"]["debtrank"]
    assert found["gap"]["maximum_entropy"] == pytest.approx(summary["gap"])
    assert found["debtrank"]["low"] < found["debtrank"]["drawn_median"] < found["debtrank"]["high"]
    assert found["gap"]["high"] == found["debtrank"]["high"] - summary["benchmark"]["debtrank"]

    result.write(tmp_path / "out")
    assert "Only totals were reported" in (tmp_path / "out/report.html").read_text()
    assert verify_bundle(tmp_path / "out") == []
    (fault,) = recomputed_faults(tmp_path / "out", "sparse_range", "gap", "high")
    assert "sparse_range.gap.high" in fault

    # The same links, given by someone else, may share this stored solution.
    solved = result._assessment
    quality = solved.input.quality.model_copy(update={"links": "marked"})
    assert range_of(replace(solved, input=replace(solved.input, quality=quality))) is None


def test_links_that_someone_else_estimated_get_no_range(tmp_path):
    files = write_market(tmp_path, SPREAD)[1::2]
    result = riskgap.analyse(*files, work_limit=0.05, estimated_links=True)
    assert result.summary["estimated"]
    assert not result.summary["analysis"].get("sparse_range")
    result.write(tmp_path / "out")
    assert "Only totals were reported" not in (tmp_path / "out/report.html").read_text()


def test_the_range_counts_the_networks_that_could_not_have_that_benchmark():
    def not_allowed(benchmark, **options):
        solution = solution_of(SPREAD, benchmark.network)
        solved = with_solution(measured(SPREAD), SolveOptions(**options), solution, ensemble=few)
        assert solved.analysis["sparse_range"]["gap"]["minimum_density"] >= 0
        return solved.analysis["sparse_range"]["benchmark_not_allowed"]

    ensemble = draw_ensemble(SPREAD, 0)
    few = replace(ensemble, draws=(ensemble.minimum_density._replace(risk=LOW),))
    assert not_allowed(PAIRED) == 0
    assert not_allowed(PAIRED, exposure_limit=0.25) == 2
