"""The report page, whether served or written as one file."""

import base64
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from riskgap.assessment import Assessment
from riskgap.config import Thresholds
from riskgap.report import charts, wording
from riskgap.report.comparisons import comparisons
from riskgap.report.explanation import explain
from riskgap.report.summary import summary
from riskgap.storage.history import PeriodFigures

CHART_LIBRARY_PATH = "plotly.min.js"
NO_REQUESTS = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


@dataclass(frozen=True)
class View:
    """One period of one market."""

    market: str
    period: date
    series: list[PeriodFigures]
    thresholds: Thresholds
    assessment: Assessment | None  # None if the period was rejected
    assessment_id: int | None = None
    before: Assessment | None = None  # the complete period before it

    @property
    def standing(self) -> PeriodFigures:
        return next(figures for figures in self.series if figures.period == self.period)


def file_page(views: Sequence[View]) -> str:
    """Self-contained, and opens on the first view."""
    choices: dict[str, list[date]] = {}
    for view in views:
        choices.setdefault(view.market, []).append(view.period)
    return _render(views, choices, inline=True)


def single_page(assessment: Assessment, market: str, thresholds: Thresholds) -> str:
    """For an assessment that is in no store."""
    figures = PeriodFigures.of(assessment)
    return file_page([View(market, figures.period, [figures], thresholds, assessment)])


def live_page(view: View, choices: Mapping[str, Sequence[date]]) -> str:
    return _render([view], choices, inline=False, refresh=view.standing.state == "measured")


def notice_page(notice: str) -> str:
    return _render([], {}, inline=False, refresh=True, notice=notice)


def chart_library() -> str:
    return (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def _render(
    views: Sequence[View], choices: Mapping[str, Sequence[date]], inline: bool, **more: Any
) -> str:
    own = (files(__package__) / "templates" / "page.js").read_text(encoding="utf-8")
    scripts = [chart_library().replace("</script", r"<\/script"), own] if inline else [own]
    hashes = (base64.b64encode(hashlib.sha256(s.encode()).digest()).decode() for s in scripts)
    allowed = " ".join([*(f"'sha256-{digest}'" for digest in hashes), *["'self'"] * (not inline)])
    return _template().render(
        views=[_context(view) for view in views],
        choices={m: sorted(map(str, periods), reverse=True) for m, periods in choices.items()},
        library=None if inline else CHART_LIBRARY_PATH,
        scripts=[Markup(script) for script in scripts],
        policy=f"{NO_REQUESTS}; script-src {allowed}",
        **{"refresh": False, "notice": None} | more,
    )


def _context(view: View) -> dict[str, Any]:
    later = [p for p in view.series if p.period > view.period]
    context = {"view": view, "newest": later[-1] if later else None, "summary": None}
    if not (assessment := view.assessment):
        return context
    level, alert = wording.alert_state(assessment, view.thresholds)
    solution = assessment.solution
    return context | {
        "summary": summary(assessment),
        "explanation": explain(assessment, view.before),
        "verdict": wording.verdict(assessment),
        "measure": wording.MEASURES[assessment.objective],
        "meanings": wording.gap_meanings(assessment.objective, assessment.method_version),
        "trend": charts.comparable(view.series, view.standing),
        "comparisons": comparisons(assessment),
        "level": level,
        "alert": alert,
        "proof": wording.proof_sentences(solution.proof) if solution else [],
    }


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        f.__name__: f for f in (wording.number, wording.percent, wording.amount)
    }
    environment.globals |= {
        "charts": charts,
        "NETWORKS": wording.NETWORKS,
        "MEASURES": wording.MEASURES,
    }
    return environment.get_template("page.html")
