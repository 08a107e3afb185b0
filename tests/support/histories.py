"""Periods made of plain figures, for the tests of monitoring."""

from datetime import date, timedelta

import numpy as np

from riskgap.assessment.benchmark_settings import BenchmarkSettings, effort_of
from riskgap.assessment.record import HeadStart
from riskgap.benchmark.options import SolveOptions
from riskgap.intake.policy import Policy
from riskgap.monitoring.periods import Period, Solve
from riskgap.risk.gap import Gap


def day(number, days=91):
    return date(2005, 3, 31) + timedelta(days * number)


def period_of(when, risk, benchmark=1.0, estimated=False, head_start=0.0, options=(), **more):
    options = SolveOptions(**dict(options))
    settings = BenchmarkSettings.wanted(options, Policy(), estimated)
    gap, ahead = Gap(risk, benchmark), HeadStart(benchmark=head_start)
    solve = Solve(settings, effort_of(options), gap, gap, str(risk), head_start=ahead)
    facts = {"state": "assessed", "digest": str(risk), "wanted": settings, "risk": risk}
    return Period(when, **facts | {"solve": solve, "first_solves": (solve,)} | more)


def history_of(risks, days=91):
    return [period_of(day(number, days), float(risk)) for number, risk in enumerate(risks)]


def wandering(count, seed=0, deviation=0.05, correlation=0.6):
    """Risks about 2, of a simulated market in which nothing happens."""
    levels = np.random.default_rng(seed).normal(size=count)
    for at in range(1, count):
        levels[at] = correlation * levels[at - 1] + np.sqrt(1 - correlation**2) * levels[at]
    return 2 * np.exp(deviation * levels)
