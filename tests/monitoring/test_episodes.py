import math
import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskgap.config import Thresholds
from riskgap.monitoring.episodes import Acknowledgement
from riskgap.monitoring.judging import judge
from riskgap.monitoring.periods import Period
from riskgap.monitoring.wording import episode_text, signal_sentence
from tests.support.histories import day, history_of, period_of, wandering

CALM = [2.0, 2.04, 1.98, 2.02, 1.96, 2.0, 2.03, 1.97]
BOTH = pytest.mark.parametrize("signal", ["gap", "risk"])


def judged(periods, signal="gap", acknowledgements=(), **thresholds):
    return judge(periods, Thresholds(**thresholds), acknowledgements)[signal]


def spans(history):
    return [(one.since, one.last, one.ended) for one in history.episodes]


@BOTH
@pytest.mark.parametrize("days", [14, 30, 91, 365])
def test_a_jump_stays_raised_on_a_still_baseline_until_it_comes_back(signal, days):
    history = judged(history_of([*CALM, *[2.5] * 30, 2.0], days), signal)
    assert spans(history) == [(day(8, days), day(37, days), "returned")]
    assert [one.rise for one in history.verdicts[8:38]] == pytest.approx([0.25] * 30, abs=1e-3)
    assert history.episodes[0].baseline == tuple(day(n, days) for n in range(8))
    assert history.status.episode is None


@BOTH
def test_a_rise_that_the_draw_of_estimated_loans_could_explain_opens_no_episode(signal):
    def spans_with(luck):
        return spans(judged([replace(p, luck=luck) for p in history_of([*CALM, 2.5])], signal))

    assert (spans_with(math.log(1.3)), len(spans_with(math.log(1.2)))) == ([], 1)


def test_too_little_history_is_said_with_the_number_still_needed():
    for count in range(7):
        status = judged(history_of(CALM[:count])).status
        assert (status.periods_needed, status.rise) == (7 - count, None)
        assert f"needs {7 - count} more period" in signal_sentence(status)
    status = judged(history_of([*CALM[:6], 3])).status
    assert (status.periods_needed, status.baseline_periods) == (0, 6)
    assert f"since {day(6)}" in episode_text(status.episode)


def test_a_rise_must_be_both_unusual_and_large():
    assert not judged(history_of([*CALM, *[2.16] * 8])).episodes
    assert judged(history_of([*CALM, *[2.16] * 8]), least_rise=0.05).episodes
    assert not judged(history_of([1.5, 2.5] * 4 + [2.5])).episodes


def test_the_baseline_does_not_follow_a_slow_rise():
    assert judged(history_of([*CALM, *2 * 1.01 ** np.arange(20)])).status.episode
    daily = wandering(1500, deviation=0.02, correlation=0.99)
    daily[1100:] *= np.linspace(1, 1.25, 400)
    assert [one.since > day(1100, 1) for one in judged(history_of(daily, 1)).episodes] == [True]


def test_planted_events_are_found_and_calm_markets_left_alone():
    after = np.arange(24) - 15
    events = {"jump": after > 0, "drift": np.clip(after / 6, 0, 1), "mend": after <= 0, "none": 0}
    found = {
        name: [judged(history_of(wandering(24, n) * 1.25**shape), "risk") for n in range(80)]
        for name, shape in events.items()
    }
    assert np.mean([h.verdicts[17].active and h.verdicts[-1].active for h in found["jump"]]) > 0.9
    assert np.mean([h.verdicts[-1].active for h in found["drift"]]) > 0.9
    for name in ("mend", "none"):
        assert sum(len(h.episodes) for h in found[name]) < 80 * 18 / 40


@given(
    st.dictionaries(st.integers(0, 7), st.sampled_from([0.3, 0.6, 1.7, 3]), max_size=2),
    st.booleans(),
)
def test_one_or_two_odd_periods_neither_hide_a_jump_nor_make_one(odd, jumps):
    risks = [risk * odd.get(number, 1) for number, risk in enumerate(CALM)]
    status = judged(history_of([*risks, 2.0, 2.5 if jumps else 2.0])).status
    assert status.rise == pytest.approx(0.25 * jumps, abs=0.02)
    assert (status.episode is not None) == jumps
    if jumps:
        assert not {*map(day, odd)} & {*status.episode.baseline}


@pytest.mark.parametrize("odd", [{0: 0.5}, {5: 2}, {1: 2, 4: 0.5}, {2: 0.5, 3: 0.5}])
def test_odd_periods_among_the_first_six_do_not_blind_the_seventh(odd):
    risks = [risk * odd.get(number, 1) for number, risk in enumerate(CALM[:6])]
    assert judged(history_of([*risks, 2.5])).status.episode


@pytest.mark.parametrize("acknowledged", [False, True])
def test_an_odd_period_blinds_nothing_after_it_has_left_the_baseline(acknowledged):
    level = 2.6 if acknowledged else 2.0
    risks = [0.5, *CALM, *[level] * (2 if acknowledged else 10), 1.25 * level]
    history = judged(history_of(risks), "gap", [Acknowledgement("gap", day(9), 0.3)])
    assert history.status.episode.since == day(len(risks) - 1)


@pytest.mark.parametrize("seed", range(5))
def test_no_verdict_depends_on_a_later_period_or_on_the_order(seed):
    periods = history_of(wandering(60, seed, deviation=0.2))
    whole = judged(periods, false_alarm_periods=15)
    assert whole.episodes
    for count in range(len(periods)):
        assert judged(periods[:count], false_alarm_periods=15).verdicts == whole.verdicts[:count]
    random.Random(seed).shuffle(periods)
    assert judged(periods, false_alarm_periods=15) == whole


@BOTH
@pytest.mark.parametrize(
    "odd",
    [
        {"incomplete": True},
        {"state": "rejected"},
        {"estimated": True},
        {"options": {"objective": "debtrank2"}},
        {"options": {"method": "paper"}},
    ],
)
def test_a_period_that_cannot_be_compared_neither_opens_nor_ends_an_episode(signal, odd):
    periods = history_of([*CALM, 2.0, 2.6, 2.6, 2.6])
    periods[8], periods[10] = period_of(day(8), 9.0, **odd), period_of(day(10), 1.1, **odd)
    assert spans(judged(periods, signal)) == [(day(9), day(11), None)]


def test_risk_needs_no_benchmark_and_the_gap_stands_without_one():
    periods = history_of([*CALM, 2.6, 2.0, 2.0])
    periods[9] = replace(periods[9], state="failed", solve=None, first_solves=())
    periods[10] = period_of(day(10), 2.0, benchmark=0.0)
    assert spans(judged(periods, "gap")) == [(day(8), day(8), None)]
    assert spans(judged(periods, "risk")) == [(day(8), day(8), "returned")]


def test_a_long_pause_starts_the_history_anew():
    periods = [*history_of([*CALM, 2.6]), Period(day(11), "rejected"), period_of(day(14), 4.0)]
    history = judged(periods)
    assert spans(history) == [(day(8), day(8), "incomparable")]
    assert history.status.periods_needed == 6


@pytest.mark.parametrize(
    "search", [{"head_start": math.log(1 / 0.8)}, {"options": {"time_limit": 600}}]
)
def test_a_better_search_is_no_divergence_and_hides_none(search):
    def searched(risks):
        later = [period_of(day(8 + n), risk, 0.8, **search) for n, risk in enumerate(risks)]
        return judged([*history_of(CALM), *later])

    assert searched([2.0, 2.0]).status.rise == pytest.approx(0, abs=1e-3)
    assert searched([2.5, 2.5]).status.episode.rise == pytest.approx(0.25, abs=1e-3)


def test_a_head_start_that_was_not_kept_hides_nothing():
    history = judged([*history_of(CALM), period_of(day(8), 2.5, head_start=0.5)])
    assert history.status.rise == pytest.approx(0.25, abs=1e-3)


def test_reassessing_counts_once_every_period_has_had_it():
    def again(one):
        better = period_of(one.period, one.risk, 0.8, options={"time_limit": 600})
        return replace(better, first_solves=one.first_solves + better.first_solves)

    periods = history_of([*CALM, 2.0])
    for some in ([4], [8], range(1, 9)):
        mixed = [again(one) if n in some else one for n, one in enumerate(periods)]
        assert judged(mixed) == judged(periods)
    assert judged([*map(again, periods)]).verdicts[-1].value == 2.5


def test_acknowledging_starts_a_baseline_that_is_watched_at_once():
    seen = [Acknowledgement("gap", day(9), 0.3)]
    periods = history_of([*CALM, 2.6, 2.6, 2.6, 3.4])
    status = judged(periods[:10], "gap", seen).status
    assert (status.episode, status.rise, status.baseline_periods) == (None, 0, 1)
    history = judged(periods, "gap", seen)
    assert spans(history) == [(day(8), day(9), "acknowledged"), (day(11), day(11), None)]
    assert history.episodes[1].baseline == (day(9), day(10))
    assert spans(judged(periods, "risk", seen)) == [(day(8), day(11), None)]


def test_an_acknowledgement_does_not_cover_a_correction_that_is_much_worse():
    seen = [Acknowledgement("gap", day(8), 0.3)]
    assert not judged(history_of([*CALM, 2.7]), "gap", seen).status.episode
    assert judged(history_of([*CALM, 3.5]), "gap", seen).status.episode
