"""A bank's page, the network and the two forms give the figures of the commands."""

import json
from dataclasses import replace

import pytest

from riskgap.benchmark.solution import LinkChange, Move
from riskgap.intake.policy import Policy
from riskgap.intake.simulation import simulated_market
from riskgap.jobs.ingestion import ingest
from riskgap.risk.measures import debtrank
from riskgap.stress.scenario import Scenario
from riskgap.web.markup.links import Links
from riskgap.web.markup.network_map import SIDE, network_map
from tests.support.browser import HOSTILE, follow, visit
from tests.support.markets import Q2, Q3, Q4, random_market, reports_of
from tests.support.solvers import finds_by_input, finds_rings, measured, rings


@pytest.fixture
def ringed(store):
    """Two rings of four in which each default fails the next bank. The benchmark has pairs."""
    store.load(rings(4, equity=0.5))
    store.settle(solve=finds_rings(2))
    return store


def test_every_link_is_relative_and_leads_somewhere(store):
    market = random_market(3, size=4)
    store.load(replace(market, banks=(HOSTILE, "B", "C d", "é+")), name=HOSTILE)
    store.settle()
    seen, waiting = set(), ["overview"]
    while waiting:
        page = follow(store, link := waiting.pop())
        assert page.status == 200, link
        assert [tag for tag, _ in page.elements if tag in ("script", "img")] == ["script"] or (
            "csv" in link
            and not any(cell.startswith("=") for row in page.rows for cell in row.values())
        )
        if "csv" not in link and "period" not in link:
            fresh = {*page.values("href", "a"), *page.values("action")} - seen
            assert not any(one.startswith(("/", "http")) for one in fresh)
            waiting += [one for one in fresh if "?" in one]
            seen |= fresh
    assert len(seen) > 40


def test_a_banks_page_says_whom_it_brings_down_and_what_brings_it_down(ringed):
    text = visit(ringed, "bank", bank="B01").text
    assert "3 other banks fail" in text
    assert "Further failures 3 1" in text
    assert "The failure of any one of Simulated bank 1, Simulated bank 4, Simulated bank 3." in text
    assert "Losing its largest loan, to Simulated bank 1." in text
    assert "A loss of 12.51% on every bank's outside assets" in text  # equity of 0.5 against 4
    loans = visit(ringed, "network", bank="B01", format="csv").rows
    assert [(r["lender"], r["borrower"], r["amount"], r["benchmark_amount"]) for r in loans] == [
        ("B02", "B01", "1.0", "0.0"),
        ("B00", "B01", "0.0", "1.0"),
        ("B01", "B00", "1.0", "1.0"),
    ]
    assert "B03 Simulated bank 4" in visit(ringed, "bank", bank="simulated BANK 4").text
    assert "8 banks match" in visit(ringed, "bank", bank="b0").text
    assert [visit(ringed, page, bank="x\0").status for page in ("bank", "network")] == [404, 404]


def test_a_banks_history_follows_successions(store, cli):
    for period, banks in ((Q2, "ABCDEFGH"), (Q3, "MCDEFGH"), (Q4, "NCDEFGH")):
        store.report(period, banks=banks)
    store.settle(solve=finds_by_input)
    cli("succeed", "A", "B", "--by", "M")
    cli("succeed", "M", "--by", "N")
    store.settle(solve=finds_by_input)

    def history(bank):
        return [row["bank"] for row in visit(store, "bank", bank=bank, format="csv").rows]

    assert history("N") == history("A") == ["A", "B", "M", "N"]
    assert history("C") == ["C"] * 3
    assert "default · 2024-06-30" in visit(store, "bank", bank="A").text
    gone = visit(store, "bank", bank="A", period=Q4)
    assert (gone.status, "2024-12-31, as N" in gone.text) == (404, True)


def test_the_stress_form_answers_as_the_command_and_keeps_bad_input(ringed, cli, tmp_path):
    (tmp_path / "losses.csv").write_text("bank,loss\nB04,0.1\nB05,0.6")
    flags = "--fail", "B01", "--lgd", 0.6, "--losses", "losses.csv", "--network", "benchmark"
    form = {"fail": ["Simulated bank 2", ""], "lgd": "60%", "alpha": "", "network": "benchmark"}
    form["losses"] = "B04 = 0.1\r\n\r\nB05=0.6"
    (link,) = (one for one in visit(ringed, "stress", **form).values("href") if "csv" in one)
    assert follow(ringed, link).source == cli("stress", *flags, "--csv").out
    scenario = Scenario(fail="B01", lgd=0.6, losses={"B04": 0.1, "B05": 0.6})
    linked = follow(ringed, Links("default").to_stress(scenario) + "&network=benchmark&format=csv")
    assert linked.source == follow(ringed, link).source

    for name, value, reason in [
        ("lgd", "much", "“Loss given default” must be a number"),
        ("shock", "1e999999999%", "outside assets” must be"),
        ("alpha", "0.5", "outside assets” is a setting of the model clearing"),
        ("fail", HOSTILE + "\u202e", "the market has no bank"),
    ]:
        page = visit(ringed, "stress", **{name: value})
        assert (page.status, reason in page.text) == (400, True)
        assert [has["value"] for has in page.field(name) if "aria-invalid" in has] == [value]
    for query, reason in [
        ({"ldg": 1}, "'ldg' is not a setting"),
        ({"losses": "B01"}, "must be BANK=AMOUNT"),
        ({"fail": ["B00"] * 2001}, "at most 2,000"),
        ({"model": "other"}, "“Model” must be 'cascade'"),
        ({"network": "least_peak"}, "has no network"),
    ]:
        page = visit(ringed, "stress", **query)
        assert (page.status, reason in page.text) == (400, True)


def test_where_the_benchmark_is_worse_the_stress_test_says_so(store):
    store.load(rings(2, equity=0.5))
    store.settle(solve=finds_rings(4), objective="debtrank2")
    assert "the benchmark is worse: more banks fail" in visit(store, "stress", fail="B00").text


def test_the_what_if_answers_as_the_command_and_keeps_bad_input(ringed, cli):
    form = {"lender": ["B01", ""], "borrower": ["*", ""], "amount": ["-80%", ""]}
    form |= {"bank": "B05", "equity": "4"}
    flags = "--exposure", "B01:*=-80%", "--equity", "B05=4", "--json"
    effect = json.loads(cli("what-if", *flags).out)
    assert (
        f"from 3.000 to {effect['after']['debtrank']:.3f}" in visit(ringed, "what-if", **form).text
    )
    typed = visit(ringed, "what-if", bank="B01", equity="+1,200").text
    assert "The equity of Simulated bank 2 0.5 1,200" in typed
    rows = visit(ringed, "what-if", **form, format="csv").rows
    assert [float(row["after"]) for row in rows] == [bank["after"] for bank in effect["banks"]]

    for query, reason in [
        ({"lender": "B01", "amount": "1"}, "Loan row 1 is only partly filled in"),
        ({"bank": ["B01", "b01"], "equity": ["1", "2"]}, "Equity row 2 repeats"),
        ({"lender": "B01", "borrower": "B05", "amount": "-50%"}, "There is no loan from"),
        ({"bank": "B01", "equity": "1,5"}, "neither an amount nor a change"),
        ({"bank": "B01", "equity": "-100%"}, "leaves none"),
        ({"bank": ["B01"] * 201, "equity": ["1"] * 201}, "At most 200"),
    ]:
        page = visit(ringed, "what-if", **query)
        assert (page.status, reason in page.text) == (400, True)
        assert "B01" in page.values("value", "input")


def test_the_what_if_of_moves_gives_their_figure(ringed):
    def move(*changes):
        links = [
            LinkChange(lender=a, borrower=b, layer="", before=1 - x, after=x) for a, b, x in changes
        ]
        return Move(changes=links, debtrank=0, debtrank_without_dust=0)

    moves = [move(("B02", "B01", 0), ("B00", "B03", 0)), move(("B00", "B01", 1), ("B02", "B03", 1))]
    page = follow(ringed, Links("default").to_moves(rings(4), moves))
    assert "from 3.000 to 2.000" in page.text  # one ring has become two pairs


@pytest.mark.parametrize("size", [3, 30, 400])
def test_on_the_map_no_bank_hides_another_and_a_selected_one_has_all_its_loans(size):
    assessment = measured(simulated_market(size, density=0.8 if size < 100 else 0.02))
    market = assessment.input.market
    drawing = network_map(assessment, "actual", size, selected=size - 1)
    spots = [(complex(node.x, node.y), node.radius) for node in drawing.nodes]
    assert all(r <= min(z.real, z.imag) and max(z.real, z.imag) <= SIDE - r for z, r in spots)
    assert all(abs(z - w) >= r + s for n, (z, r) in enumerate(spots) for w, s in spots[:n])
    own = (market.network.lender == size - 1) | (market.network.borrower == size - 1)
    assert "".join(drawing.loans.values()).count("M") == own.sum()
    risks = dict(zip(market.banks, debtrank(market), strict=True))
    assert {node.bank: node.debtrank for node in drawing.nodes} == risks


def test_standing_scenarios_show_with_their_alerts_and_open_in_the_form(store):
    store.load(rings(4, equity=0.5))
    scenarios = {"<one>": {"fail": ["B01"], "lgd": 0.6}, "typo": {"fail": ["B1"]}}
    store.settle(solve=finds_rings(2), scenarios=scenarios)
    page = visit(store)
    assert {"RiskgapScenarioFailures", "RiskgapScenarioBroken"} < set(page.values("data-alert"))
    assert (
        "<one> Default cascade Simulated bank 3, Simulated bank 4, Simulated bank 1 3 0"
        in page.text
    )
    assert "typo Default cascade It cannot run: fail: the market has no bank 'B1'" in page.text
    (link,) = (one for one in page.values("href") if "lgd=0.6" in one)
    assert "3 other banks fail" in follow(store, link).text


def test_every_page_says_when_the_loans_are_estimated(store):
    sheets = [(b, 5.0, {"interbank_assets": 3.0, "interbank_liabilities": 3.0}) for b in "ABCD"]
    ingest(store.engine, "default", reports_of(sheets), Policy())
    store.settle(solve=finds_by_input)
    assert "(estimated)" in visit(store, "overview").text
    assert "On estimated links" in visit(store).text
    for page in ("bank", "network", "stress", "what-if"):
        query = {} if page == "stress" else {"bank": "A"}
        assert "The loans are estimated" in visit(store, page, **query).text
    assert visit(store, "network", bank="A", format="csv").rows[0]["estimated"] == "true"
