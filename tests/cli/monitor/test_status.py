"""`status` and `--help` are laid out for people."""

import re

from rich.cells import cell_len

from tests.support.markets import Q3, Q4
from tests.support.solvers import finds_rings, rings

WIDE_NAME = "銀行間市場 " * 12 + "[bold]x"


def test_status_leads_with_the_worst_market_and_keeps_the_rest_for_details(store, cli):
    for name, length in (("calm", 2), ("risky", 8)):
        store.load(rings(2), Q3, name=name)
        store.load(rings(length), Q4, name=name)
    store.settle(solve=finds_rings(2), critical=0.7, overdue_days="none")
    text = cli("status").out
    assert re.findall(rf"(?m)^(\w+) +{Q4} +(\w+)", text) == [("risky", "critical"), ("calm", "ok")]
    words = " ".join(text.split())
    assert "DebtRank is 7.000, and could be 1.000" in words
    assert "avoidable share has moved by +85.7 points" in words
    assert "not proven least" not in words
    words = " ".join(cli("status", "--details").out.split())
    assert words.count("not proven least") == 2
    for term in ("The gap is how far", "The peak is", "sum over its banks", "A baseline is"):
        assert words.count(term) == 1

    store.load(rings(8), Q4, name=WIDE_NAME)
    store.settle(solve=finds_rings(2), critical=0.7)
    text = cli("status").out
    assert max(map(cell_len, text.splitlines())) <= 100
    assert "[bold]x" in text


def test_one_market_fits_a_screen_whatever_is_wrong_with_it(store, cli):
    store.load(rings(2), Q3)
    store.load(rings(8), Q4)
    store.sql("UPDATE riskgap.bank_report SET name = repeat('Société Générale ', 11) || bank")
    scenarios = {f"typo {n}": {"fail": [f"nobody {n}"]} for n in range(9)}
    store.settle(solve=finds_rings(2), scenarios=scenarios)
    lines = cli("status").out.splitlines()
    assert len(lines) <= 24
    headings = [line.split()[0] for line in lines[1:] if not line.startswith(" ")]
    assert headings[:5] == ["Avoidable", "Change", "Banks", "Data", "Alerts"]


def test_help_lists_each_command_in_a_group_with_a_whole_sentence(cli):
    groups = cli("--help").out.partition("Show this message and exit.\n")[2]
    assert re.search(r"\nMonitor markets:\n  ingest .*\n  loads .*\n  run .*\n  status ", groups)
    assert re.search(r"\nMaintain the store:\n  reassess .*\n  db ", groups)
    assert "..." not in groups and "None" not in groups
