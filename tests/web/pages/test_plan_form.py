"""A plan is searched for once, and every page and file then gives that one."""

from dataclasses import replace

import pytest

from tests.support.browser import HOSTILE, follow, visit
from tests.support.markets import Q4, random_market

MARKET = replace(
    random_market(0, density=1, leverage=0.6), banks=(HOSTILE, "A", "B", "C", "D", "é")
)
ASKED = {"turnover": "7%", "budget": "0.03", "seed": 3}


@pytest.fixture
def loaded(store, monkeypatch):
    monkeypatch.setattr("riskgap.assessment.remedies.question.FIRST_SECONDS", 0.3)
    store.load(MARKET)
    store.settle()
    return store


def searched(store, **query):
    waiting = visit(store, "plan", **query)
    assert (waiting.status, len(waiting.values("max", "progress"))) == (202, 1)
    store.settle()
    return visit(store, "plan", **query)


def downloads(store, page):
    links = [link for link in page.values("href", "a") if "csv" in link]
    return {link.rpartition("=")[2]: follow(store, link).rows for link in links}


def test_the_rows_files_and_stress_tests_all_give_the_stored_plans(loaded):
    assert (visit(loaded, "plan").status, loaded.count("remedy_search")) == (200, 0)
    page = searched(loaded, **ASKED)
    assert "more capital, well placed." in page.text
    assert [tag for tag, _ in page.elements if tag in ("script", "img")] == ["script"]
    files, links = downloads(loaded, page), page.values("href", "a")
    assert len([*filter(None, files.values())]) == 5
    assert f"by changing {len(files['plan-changes'])} loans" in page.text
    assert files["plan-changes"][0]["lender_name"].startswith("Simulated bank")
    curves = {(row["remedy"], row["share"]): row for row in files["curves"]}
    for remedy, field, share in (("plan", "plan", "0.02"), ("capital", "placement", "0.03")):
        (link,) = (k for k in links if f"network={remedy}" in k and f"&{field}={share}&" in k)
        banks = follow(loaded, f"{link}&model=debtrank&format=csv").rows
        stressed = sum(float(bank["debtrank"]) for bank in banks)
        assert stressed == pytest.approx(float(curves[remedy, share]["debtrank"]))
        assert stressed < float(curves["none", "0.0"]["debtrank"])
    (row,) = (link for link in links if "&plan=0.02&" in link and link.endswith("#plan"))
    assert downloads(loaded, follow(loaded, row))["curves"] == files["curves"]
    assert "The plan for 2% of the loans" in follow(loaded, row).text
    assert loaded.count("remedy_search") == 1

    loaded.load(replace(MARKET, equity=2 * MARKET.equity), Q4)
    loaded.settle()
    assert "Its reports have changed since" in follow(loaded, row).text
    assert downloads(loaded, page) == files


def test_a_plan_that_was_cut_short_is_searched_further_and_gets_no_worse(loaded):
    first = searched(loaded, **ASKED)
    assert [link for link in first.values("href", "a") if "rounds=2" in link]
    further = searched(loaded, **ASKED, rounds=2)
    before, after = (downloads(loaded, page)["curves"] for page in (first, further))
    for then, now in zip(before, after, strict=True):
        if then["remedy"] == "plan":
            assert float(now["peak_debtrank"]) <= float(then["peak_debtrank"])
    assert visit(loaded, "plan", **ASKED).text == first.text


def test_bad_entries_and_a_full_queue_are_explained_in_the_forms_words(loaded):
    for name, value in [("turnover", "5"), ("budget", HOSTILE), ("seed", "-1"), ("budget", "nan")]:
        page = visit(loaded, "plan", **{name: value})
        assert page.status == 400
        assert [has["value"] for has in page.field(name) if "aria-invalid" in has] == [value]
    assert "“Loans that may move” is 5.0" in visit(loaded, "plan", turnover=5).text
    for query in ({"turnovr": 1}, {"objective": "x"}, {"table": "x", "format": "csv"}):
        assert visit(loaded, "plan", **query).status == 400
    assert [visit(loaded, "plan", seed=n).status for n in range(9)] == [202] * 8 + [429]
    assert visit(loaded, "stress").status == 200
