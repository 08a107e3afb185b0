"""The limits and the estimate as the terminal and Python show them."""

import json
from dataclasses import replace

import pytest

import riskgap
from riskgap.assessment.limits_wording import IGNORED, after_verdict
from riskgap.assessment.within_limits import beside
from tests.support.markets import csv_rows, market_of, random_market, write_market
from tests.support.solvers import SPREAD, assessed, rings

# B01 lends 30 to B00, B02 lends 20 to B01, and B00 lends 10 to B02.
RING = market_of([[0, 30, 0], [0, 0, 20], [10, 0, 0]], [100, 100, 100])


@pytest.mark.parametrize(
    ("flags", "keywords", "excesses"),
    [
        ([], {}, [5]),
        (["--exposure-limit", 0.08], {"exposure_limit": 0.08}, [22, 12, 2]),
        (["--exposure-limit-amount", 28], {"exposure_limit_amount": 28}, [2]),
        (["--gsii", "b01", "--gsii", "B 02"], {"gsii": ["b01", "B 02"]}, [5, 5]),
        (
            ["--gsii", "B01,B02", "--gsii-limit", 0.1],
            {"gsii": "B01,B02", "gsii_limit": 0.1},
            [10, 5],
        ),
        (["--set", "exposure_limit=0.3"], {"exposure_limit": 0.3}, []),
    ],
)
def test_flags_and_keywords_set_the_same_limits(cli, tmp_path, flags, keywords, excesses):
    files = write_market(tmp_path, RING)
    listed = json.loads(cli("measure", *files, *flags, "--json").out)["breaches"]
    assert [one["excess"] for one in listed] == pytest.approx(excesses)
    assert riskgap.measure(*files[1::2], **keywords).breaches.to_dict("records") == listed


def test_the_terminal_lists_the_breaches_and_names_a_misspelt_bank(cli, tmp_path):
    text = " ".join(cli("measure", *write_market(tmp_path, RING), "--gsii", "B011").out.split())
    assert "B01 B00 30 25 5 1 reported loan is above the large-exposure limit." in text
    assert "B011 (did you mean B01?)" in text


def test_analyse_solves_within_the_limits_only_when_asked(cli, tmp_path):
    files = [*write_market(tmp_path / "in", random_market(1)), "--work-limit", 0.02]
    assert "within_limits" not in json.loads(cli("analyse", *files, "--json").out)
    text = cli("analyse", *files, "--within-limits", "--out", "out").out
    ratio = json.loads((tmp_path / "out/summary.json").read_text())["within_limits"][
        "peak_gap_ratio"
    ]
    assert f"Within the large-exposure limits, the peak could fall by {ratio:.1%}" in text
    assert csv_rows(tmp_path / "out/within_limits.csv")
    result = riskgap.analyse(*files[1:4:2], work_limit=0.02, within_limits=True)
    assert result.summary["within_limits"]["peak_gap_ratio"] == ratio
    assert f"could fall by {ratio:.1%}" in result._repr_html_()


def test_the_headline_admits_a_benchmark_that_breaks_the_limits_or_fails_more_banks():
    # In pairs of banks a default fails the other one. Where the loans are spread, it fails none.
    spread = replace(SPREAD, equity=0.9 * SPREAD.equity)
    solved = assessed(spread, rings(2))
    worse = "is worse in default cascades: 8 failures against the actual 0."
    assert after_verdict(solved) == [IGNORED, f"The benchmark {worse}"]
    assert after_verdict(beside(solved, assessed(spread, spread))) == [
        "Within the large-exposure limits, no network was found that lowers the peak.",
        f"The benchmark without those limits {worse}",
    ]
    assert after_verdict(assessed(rings(8), SPREAD)) == []
