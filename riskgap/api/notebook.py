"""What a notebook shows: a summary, figures, and that the solver is being compiled."""

import html
import logging
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any

import numpy as np

from riskgap import DEFAULT_MARKET
from riskgap.assessment import wording
from riskgap.assessment.comparisons import comparisons
from riskgap.assessment.estimate_wording import quality_marks
from riskgap.assessment.limits_wording import after_verdict, breaches_sentence
from riskgap.assessment.period import COMPILING, Assessment
from riskgap.assessment.wording import MEASURES, number
from riskgap.common.logs import printable
from riskgap.monitoring.episodes import SignalHistory
from riskgap.monitoring.signals import Signal
from riskgap.web.markup import episode_charts
from riskgap.web.markup.plot import Point
from riskgap.web.markup.rendering import render

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_COLOURS = {"signal": "#1c252e", "raised": "#d55e00", "baseline": "#0072b2"}
_USUAL, _EPISODE = "rgba(0, 114, 178, 0.15)", "rgba(230, 159, 0, 0.22)"
_NETWORK_COLOURS = {"actual": "#d55e00", "benchmark": "#0072b2"}
LONGEST_LABEL = 24  # characters on an axis; the whole name shows under the pointer


def summary_html(assessment: Assessment, market: str) -> str:
    solution, said = assessment.solution, [one.warning for one in comparisons(assessment)]
    if assessment.breaches is not None:
        said.append(breaches_sentence(len(assessment.breaches)))
    if assessment.limits_warning:
        said.append(f"{assessment.limits_warning}.")
    if solution:
        said += wording.gap_meanings(assessment.measure, assessment.method_version)
        said += wording.proof_sentences(solution.proof)
    return render(
        "notebook.html",
        assessment=assessment,
        market=None if market == DEFAULT_MARKET else market,
        verdict=wording.verdict(assessment),
        after_verdict=after_verdict(assessment),
        notes=[*filter(None, said)],
    )


def banks_figure(assessment: Assessment, most_banks: int) -> "Figure":
    """In the measure of the gap."""
    from plotly.graph_objects import Figure

    prepared, objective = assessment.input, assessment.objective
    order = np.argsort(-getattr(assessment.figures["actual"], objective), kind="stable")
    order, banks = order[:most_banks], prepared.market.banks
    names = [f"{banks[n]} {prepared.names[n] or ''}".strip() for n in order]
    # Places rather than names, which Plotly would take for numbers or dates, or join if alike.
    places, figure = [*range(len(order))], Figure()
    for network, colour in _NETWORK_COLOURS.items():
        if figures := assessment.figures.get(network):
            risks = getattr(figures, objective)
            figure.add_bar(
                name=f"{network.title()}: {number(float(risks.sum()))} in all",
                x=places,
                y=risks[order].tolist(),
                customdata=[*map(_as_text, names)],
                hovertemplate="%{customdata}: %{y:.3f}<extra></extra>",
                marker_color=colour,
            )
    whose = "each bank"
    if len(order) < len(banks):
        whose = f"the riskiest {len(order):,} of {len(banks):,} banks"
    title = f"{MEASURES[objective]} of {whose}, {prepared.period}"
    labels = [name[: LONGEST_LABEL - 1] + "…" if name[LONGEST_LABEL:] else name for name in names]
    return figure.update_layout(
        title=title + quality_marks(prepared.quality),
        xaxis={"tickvals": places, "ticktext": [*map(_as_text, labels)], "automargin": True},
        yaxis={"title": MEASURES[objective], "rangemode": "tozero"},
        showlegend=True,
        template="plotly_white",
    )


def signals_figure(signals: Mapping[Signal, SignalHistory]) -> "Figure":
    from plotly.subplots import make_subplots

    shown = [history for history in signals.values() if history.verdicts]
    titles = [*map(episode_charts.title, shown)]
    figure = make_subplots(
        max(len(shown), 1), shared_xaxes=True, vertical_spacing=0.1, subplot_titles=titles
    )
    named: set[str] = set()

    def draw(row: int, name: str, points: Sequence[Point], **style: Any) -> None:
        x, y = [_moment(point.x) for point in points], [point.y for point in points]
        legend = {"name": name, "legendgroup": name, "showlegend": name not in named}
        figure.add_scatter(x=x, y=y, row=row, col=1, **legend, **style)
        named.add(name)

    for row, plot in enumerate(map(episode_charts.signal_over_time, shown), 1):
        for band in plot.bands:
            shading = {"fill": "toself", "fillcolor": _USUAL, "hoverinfo": "skip"}
            draw(row, "Usual range", band, mode="none", **shading)
        for series in plot.series:
            colour, dash = _COLOURS[series.style], "dash" if series.style == "baseline" else None
            for line in series.lines:
                draw(row, series.name, line, mode="lines", line={"color": colour, "dash": dash})
            if points := series.points:
                hover = {"text": [point.text for point in points], "hoverinfo": "text"}
                draw(row, series.name, points, mode="markers", marker={"color": colour}, **hover)
        for start, end, _ in plot.spans:
            style = {"fillcolor": _EPISODE, "line_width": 0, "layer": "below"}
            figure.add_vrect(_moment(start), _moment(end), row=row, col=1, **style)
    return figure.update_layout(template="plotly_white", height=600)


def log_compilation() -> None:
    # A warning, because Python shows nothing less unless logging has been set up.
    logging.getLogger("riskgap").warning(COMPILING)


def _moment(ordinal: float) -> datetime:
    return datetime.min + timedelta(days=ordinal - 1)


def _as_text(text: str) -> str:
    """Plotly reads tags in a label, and formulas between dollar signs."""
    return html.escape(printable(text), quote=False).replace("$", "&#36;")
