"""Episodes in a real store. Risk and the fake solver's gap both grow with what a ring lends."""

import json
from datetime import date

import psycopg
import pytest

from riskgap.config import Settings, market_settings
from riskgap.daemon.market_metrics import MarketCollector
from riskgap.intake.policy import Policy
from riskgap.jobs.ingestion import ingest
from riskgap.monitoring.alerts import firing
from tests.support.markets import reports_of
from tests.support.solvers import finds_by_input, finds_ratios, improves

DAYS = [date(2023, month, 28) for month in range(1, 13)]
CALM, HIGH = [0.3, 0.303, 0.297, 0.301, 0.299, 0.302], 0.45
BOTH = {"Diverging", "RiskElevated"}


def load(store, ratios, first=0, name="default", **settings):
    """Returns the episodes' alerts that held at any moment until all was assessed."""
    for day, ratio in zip(DAYS[first:], ratios, strict=False):
        store.report(day, ratio, name=name)
    seen = store.watch(name, **{"solve": finds_by_input} | settings)
    assert store.status_faults(name) == []
    return [{a.name.removeprefix("Riskgap") for a in firing([s], {})} & BOTH for s in seen]


def events(store, signal="gap"):
    return [(e.event, e.period) for e in store.history().episode_events if e.signal == signal]


def verdicts(store, name="default"):
    query = "SELECT * FROM riskgap.divergence_history WHERE market = %s ORDER BY period, signal"
    return [row[1:] for row in store.sql(query, name)]


def metrics(store, **settings):
    collector = MarketCollector([store.status()], Settings(defaults=market_settings(settings)))
    samples = (sample for family in collector.collect() for sample in family.samples)
    return {(s.name.removeprefix("riskgap_"), s.labels.get("signal")): s for s in samples}


def test_an_episode_shows_everywhere_with_its_cause(store, cli, status_text):
    load(store, CALM[:4])
    assert "needs 3 more periods" in status_text()
    assert metrics(store)["divergence_periods_needed", "gap"].value == 3
    assert ("divergence_rise_ratio", "gap") not in metrics(store)

    assert load(store, [*CALM[4:], HIGH, HIGH + 0.001], first=4)[-1] == BOTH
    text = firing([store.status()], {})[0].text
    assert all(words in text for words in (f"since {DAYS[6]}", "27.", "volumes +"))
    found = metrics(store)
    assert found["divergence_active", "gap"].value == 1
    assert found["divergence_rise_ratio", "gap"].value == pytest.approx(0.7 / 0.549 - 1, abs=1e-3)
    assert found["divergence_baseline_periods", "gap"].value == 6
    assert found["divergence_info", "gap"].labels["text"] == text
    assert "volumes" not in metrics(store, bank_series=0)["divergence_info", "gap"].labels["text"]
    assert text in status_text()
    assert text in " ".join(cli("history").out.split())[: len(text) + 60]
    brief = cli("status").out
    assert len(brief.splitlines()) <= 24
    assert all(words in brief for words in ("diverged since", "lies with", "RiskgapRiskElevated"))
    shown = json.loads(cli("history", "--json").out)["markets"][0]
    assert [one["cause"]["details"]["period"] for one in shown["episodes"]] == [str(DAYS[7])] * 2
    assert all(
        "volumes" in cause for (cause,) in store.sql("SELECT cause FROM riskgap.episode_history")
    )

    cli("rename", "default", "new")
    assert store.alerts("new") >= BOTH
    assert all(alerts == BOTH for alerts in load(store, [], name="new"))
    assert store.count("episode_history WHERE market = 'new'") == store.count("episode_event") == 2
    store.sql("UPDATE riskgap.verdict SET rise = 0 WHERE period = %s", DAYS[6])
    assert f"verdict on {DAYS[6]}" in cli("verify", code=1).out


def test_a_correction_gives_a_clean_loads_verdicts_and_the_record_stays(store):
    for number, ratio in enumerate([*CALM, HIGH]):
        load(store, [ratio], first=number)
    assert events(store) == [("raised", DAYS[6])]
    lively = [0.2, 0.46, 0.21, 0.44, *CALM[4:], HIGH]
    assert load(store, lively[:4])[-1] == set()
    load(store, lively, name="clean")
    assert verdicts(store) == verdicts(store, "clean")
    assert events(store) == [("raised", DAYS[6]), ("withdrawn", DAYS[6])]
    with pytest.raises(psycopg.errors.RaiseException, match="cannot be changed"):
        store.sql("DELETE FROM riskgap.episode_event")


def test_a_history_that_is_half_loaded_or_half_restated_raises_nothing(store):
    assert not any(load(store, [*CALM, HIGH, 0.304, 0.305]))
    assert [(one.since, one.ended) for one in store.history().episodes] == [
        (DAYS[6], "returned")
    ] * 2
    assert not any(load(store, [HIGH + number / 1000 for number in range(9)]))
    assert store.count("episode_event") == 0


@pytest.mark.parametrize("settings", [{"objective": "debtrank2"}, {"method": "paper"}])
def test_new_settings_and_a_backfill_neither_end_an_episode_nor_open_one(store, settings):
    load(store, [*CALM, HIGH], first=1)
    assert all(alerts == BOTH for alerts in load(store, [0.298], **settings))
    measure = settings.get("objective", "debtrank")
    assert [one.episode.measure for one in store.status().signals] == [measure] * 2
    assert events(store) == [("raised", DAYS[7])]


def test_a_better_solve_a_new_currency_and_an_incomplete_period_are_no_divergence(store):
    timed = {"work_limit": None, "time_limit": 1}
    first, better = (finds_ratios(dict.fromkeys(DAYS, r), warm_started=True) for r in (0.3, 0.6))
    load(store, [*CALM, 0.304], solve=first, **timed)
    before = verdicts(store)
    load(store, [], improve=improves(better), **timed)
    assert store.status().peak_gap_ratio == pytest.approx(0.6)
    assert verdicts(store) == before

    # The next period starts from that benchmark, and keeps all that was gained.
    ring = list(zip("ABCDEFGH", "BCDEFGHA", strict=True))
    sheets = [(bank, 7.0, {"total_assets": 7000.0}) for bank, _ in ring]
    doubled = reports_of(sheets, [(*pair, 2.1) for pair in ring], DAYS[7])
    ingest(store.engine, "default", doubled, Policy())
    store.report(DAYS[8], 0.9, lenders="ABC")
    assert not any(load(store, [], solve=better, **timed))
    for signal in store.status().signals:
        assert (signal.period, signal.rise) == (DAYS[7], pytest.approx(0, abs=0.01))


def test_risk_is_judged_and_explained_without_any_benchmark(store, monkeypatch):
    def fails(_task, _cancelled):
        raise RuntimeError("no solver")

    monkeypatch.setattr("riskgap.jobs.measuring.job.SMALL_BANKS", 0)  # so that a process does it
    assert load(store, [*CALM, HIGH], solve=fails, daemon={"solve_attempts": 1})[-1] == {
        "RiskElevated"
    }
    gap, risk = store.status().signals
    assert (gap.period, gap.waiting) == (None, False)
    assert risk.episode.cause.details["parts"]["volumes"] == pytest.approx(risk.rise, abs=0.01)


def test_an_alert_stands_if_its_cause_cannot_be_found(store, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr("riskgap.jobs.causes.cause_of", lambda *_: 1 / 0)
        assert load(store, [*CALM, HIGH])[-1] == BOTH
    assert store.count("episode_cause") == 0
    load(store, [])
    assert all(signal.episode.cause for signal in store.status().signals)


def test_acknowledging_is_on_record_and_can_be_undone(store, cli):
    load(store, [*CALM, HIGH])
    assert "no episode's alert" in cli("acknowledge", "--alert", "GapRatioWarning", code=2).err
    assert "Decision 1" in cli("acknowledge", "--alert", "RiskgapDiverging", "--reason", "seen").out
    assert store.alerts() & BOTH == {"RiskElevated"}
    assert "no RiskgapDiverging to" in cli("acknowledge", "--alert", "diverging", code=2).err
    assert load(store, [HIGH + 0.001], first=7)[-1] == {"RiskElevated"}
    assert "RiskgapDiverging is acknowledged" in cli("history").out

    cli("undo", 1)
    assert store.status().signals[0].episode.since == DAYS[6]
    assert events(store) == [("raised", DAYS[6]), ("acknowledged", DAYS[6]), ("raised", DAYS[7])]
    cli("acknowledge")
    assert not store.alerts() & BOTH
    assert store.status_faults() == []
    assert load(store, [0.6], first=8)[-1] == BOTH
    record = store.sql("SELECT signal, reason, undone FROM riskgap.decision_history ORDER BY id")
    assert record[0] == ("gap", "seen", True)


def test_thresholds_that_are_none_raise_nothing_and_export_nothing(store, cli):
    store.report(DAYS[0], 0.8)
    store.settle(solve=finds_by_input, warning="none")
    assert store.crossings() == [(DAYS[0], "ok", "critical")]
    names = "warning critical rise rising_periods overdue_days"
    load(store, [0.9], first=1, **dict.fromkeys(names.split(), "none"))
    assert firing([store.status()], {}) == []
    assert [name for name, _ in metrics(store) if "threshold" in name or "_due_" in name] == []
    assert ("latest_period_incomplete", None) in metrics(store)
    assert store.sql("SELECT DISTINCT warning, critical FROM riskgap.period_history") == [
        (None, None)
    ]
    cli("status")


def test_a_solve_has_only_the_gap_judged_again_so_a_backfill_is_not_quadratic(store):
    load(store, CALM[:2])
    store.sql("UPDATE riskgap.period_state SET state = 'measured', assessment_id = NULL")
    assert store.sql("SELECT step FROM riskgap.unjudged ORDER BY 1") == [("gap",), ("levels",)]
