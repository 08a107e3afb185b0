"""The curves of plans and of placements, on one chart."""

from collections.abc import Callable

from riskgap.assessment.remedies import wording
from riskgap.assessment.remedies.reports import Comparison, Outcome
from riskgap.assessment.wording import number
from riskgap.web.markup.plot import Plot, Point, Series, number_axis


def remedy_curves(comparison: Comparison, link: Callable[..., str]) -> Plot:
    """`link` gives the address of a page with some of the form's fields changed."""

    def point(share: float, label: str, outcome: Outcome, address: str | None = None) -> Point:
        risk = outcome.risk(comparison.objective)
        return Point(share, risk, f"{label}: {number(risk)}", address)

    actual = point(0, "Actual", comparison.actual)
    plans = [
        point(one.turnover, wording.plan_label(one), one, link("plan", plan=one.turnover))
        for one in comparison.plans
    ]
    capital = [
        point(one.budget, wording.capital_label(one), one, link("plan", placement=one.budget))
        for one in comparison.capital
    ]
    points = [actual, *plans, *capital]
    return Plot(
        number_axis(
            (p.x for p in points), "Share of loans moved, or of equity added", wording.share
        ),
        number_axis((p.y for p in points), label="{:.4g}".format, from_zero=False),
        [
            Series("New capital, well placed", "signal", capital, [[actual, *capital]]),
            Series("Loans moved", "benchmark", plans, [[actual, *plans]]),
            Series("Actual", "actual", [actual]),
        ],
    )
