"""The page's charts, as Plotly figures in plain JSON."""

from html import escape
from typing import Any

import numpy as np

from riskgap.assessment import Assessment
from riskgap.config import Thresholds
from riskgap.report.wording import MEASURES
from riskgap.risk.gap import Objective
from riskgap.storage.history import PeriodFigures

Chart = dict[str, Any]

# Okabe and Ito's colours, which all kinds of colour vision tell apart; shapes differ as well.
BLUE, VERMILION, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#e69f00", "#009e73", "#5f6b76"
STYLES = {"actual": (VERMILION, "circle"), "benchmark": (BLUE, "diamond")}
DRAWN_BANKS, DRAWN_LINKS, PROFILED_BANKS = 70, 220, 100
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def comparable(series: list[PeriodFigures], shown: PeriodFigures) -> list[PeriodFigures]:
    """Without the gaps by another yardstick than the shown period's, or else the newest gap's."""
    solved = [p for p in (*series, shown) if p.gap is not None]
    return [p for p in series if p.gap is None or p.yardstick == solved[-1].yardstick]


def gap_over_time(series: list[PeriodFigures], thresholds: Thresholds) -> Chart:
    """An incomplete period stands apart, so that it does not read as part of the trend."""
    solved = [p for p in series if p.gap_ratio is not None]
    whole, partial = ([p for p in solved if bool(p.incomplete) == flag] for flag in (False, True))
    most = [1 - (p.debtrank_bound or 0) / (p.risks[0] or 1) for p in whole]
    ratios = [p.gap_ratio or 0 for p in whole]
    peaked = [p for p in whole if p.peak_gap_ratio is not None]
    data = [
        _trace(whole, ratios, "Gap ratio", BLUE, "circle"),
        _trace(whole, most, "Proven range, upper end", GREY, "line-ew-open")
        | {
            "fill": "tonexty",
            "fillcolor": "rgba(0,114,178,.12)",
            "line": {"width": 1, "color": GREY},
        },
        _trace(peaked, [p.peak_gap_ratio for p in peaked], "Peak gap ratio", GREEN, "square"),
        _trace(partial, [p.gap_ratio for p in partial], "Incomplete period", GREY, "x")
        | {"mode": "markers"},
    ]
    if len(whole) == 1:
        data[0]["error_y"] = {"array": [most[0] - ratios[0]], "arrayminus": [0], "color": GREY}
    lines = [
        {
            **{"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": level, "y1": level},
            "line": {"color": colour, "dash": dash, "width": 1.5},
            "label": {"text": f"{name} {level:.0%}", "textposition": "start", "yanchor": "bottom"},
        }
        for name, level, colour, dash in (
            ("warning", thresholds.warning, ORANGE, "dash"),
            ("critical", thresholds.critical, VERMILION, "dot"),
        )
    ]
    share = {"tickformat": ".0%", "hoverformat": ".1%", "range": [min([0, *ratios]), 1]}
    return _chart(data, _periods(solved), _titled("Avoidable share", **share), shapes=lines)


def risk_over_time(series: list[PeriodFigures], objective: Objective) -> Chart:
    whole = [p for p in series if p.actual is not None and not p.incomplete]
    lines = {"Actual": ("debtrank2", *STYLES["actual"])}
    lines["Benchmark"] = ("benchmark_debtrank2", *STYLES["benchmark"])
    if objective == "debtrank":
        lines = {name.title(): (name, *style) for name, style in STYLES.items()}
        lines["Actual peak"] = ("peak_debtrank", GREEN, "square")
        lines["Maximum"] = ("maximum", GREY, "triangle-up")
    data = []
    for name, (column, colour, symbol) in lines.items():
        known = [p for p in whole if getattr(p, column) is not None]
        data.append(_trace(known, [getattr(p, column) for p in known], name, colour, symbol))
    return _chart(data, _periods(whole), _titled(MEASURES[objective], rangemode="tozero"))


def size_over_time(series: list[PeriodFigures]) -> Chart:
    whole = [p for p in series if p.volume is not None and not p.incomplete]
    data = [
        _trace(whole, [p.volume for p in whole], "Interbank volume", VERMILION, "circle"),
        _trace(whole, [p.equity for p in whole], "Equity", BLUE, "square"),
    ]
    return _chart(data, _periods(whole), _titled("Amount", rangemode="tozero"))


def risk_profile(assessment: Assessment) -> Chart:
    """In the measure of the gap."""
    objective, measure = assessment.objective, MEASURES[assessment.objective]
    actual = getattr(assessment.figures["actual"], objective)
    order = np.argsort(-actual, kind="stable")[:PROFILED_BANKS]
    rank = np.zeros(assessment.input.market.size)
    rank[order] = 1 + np.arange(len(order))
    data = _by_bank(assessment, order, dict.fromkeys(STYLES, rank), objective)
    return _chart(
        data, _titled(f"Banks, by actual {measure}"), _titled(measure, rangemode="tozero")
    )


def debtrank_against(assessment: Assessment, measure: str) -> Chart:
    """`measure` is "Borrowing" or "Direct impact"."""
    market = assessment.input.market
    across = {
        name: market.network.borrowing if measure == "Borrowing" else figures.direct_impact
        for name, figures in assessment.figures.items()
    }
    data = _by_bank(assessment, np.arange(market.size), across, "debtrank")
    return _chart(data, _titled(measure), _titled("DebtRank", rangemode="tozero"))


def network_map(assessment: Assessment, name: str) -> Chart:
    """The largest banks on a spiral, in the same places and colours for every network."""
    market, links = assessment.input.market, assessment.networks[name].summed()
    business = market.network.lending + market.network.borrowing
    banks = np.argsort(-business, kind="stable")[:DRAWN_BANKS]
    turn = np.arange(len(banks))
    place = np.full(market.size, np.nan, dtype=complex)
    place[banks] = (turn + 0.5) ** 0.42 * np.exp(1j * GOLDEN_ANGLE * turn)
    links = links.select(~np.isnan(place[links.borrower] + place[links.lender]))
    drawn = np.argsort(-links.amount, kind="stable")[:DRAWN_LINKS]
    impact = links.amount[drawn] / market.equity[links.lender[drawn]]
    data: list[Chart] = []
    for low, high, width, shade in (
        (0, 0.25, 0.5, 0.2),
        (0.25, 1, 1.2, 0.45),
        (1, np.inf, 2.2, 0.8),
    ):
        chosen = drawn[(impact >= low) & (impact < high)]
        ends = zip(place[links.borrower[chosen]], place[links.lender[chosen]], strict=True)
        points = [end for pair in ends for end in (*pair, None)]
        data.append(
            {
                "x": [None if p is None else round(p.real, 3) for p in points],
                "y": [None if p is None else round(p.imag, 3) for p in points],
                "mode": "lines",
                "line": {"width": width, "color": f"rgba(40,50,60,{shade})"},
                "hoverinfo": "skip",
            }
        )
    marker = {
        "size": _short(5 + 22 * np.sqrt(market.equity[banks] / market.equity[banks].max())),
        "color": _short(assessment.figures[name].debtrank[banks]),
        **{"cmin": 0, "cmax": float(assessment.figures["actual"].debtrank.max()) or 1},
        **{"colorscale": "Cividis", "reversescale": True, "opacity": 1},
        "line": {"width": 1, "color": "white"},
        "colorbar": {"title": {"text": "DebtRank"}, "thickness": 10, "len": 0.7},
    }
    data.append(
        {"x": _short(place[banks].real), "y": _short(place[banks].imag), "mode": "markers"}
        | {"marker": marker, "text": _labels(assessment, banks)}
        | {"hovertemplate": "%{text}: %{marker.color}<extra></extra>"}
    )
    hidden, margin = {"visible": False}, dict.fromkeys("lrtb", 4)
    return _chart(data, hidden, hidden | {"scaleanchor": "x"}, showlegend=False, margin=margin)


def _by_bank(
    assessment: Assessment, banks: np.ndarray, across: dict[str, Any], up: Objective
) -> list[Chart]:
    return [
        {
            "x": _short(across[name][banks]),
            "y": _short(getattr(assessment.figures[name], up)[banks]),
            "text": _labels(assessment, banks),
            "name": name.title(),
            "mode": "markers",
            "marker": {"color": colour, "symbol": symbol, "size": 6},
            "hovertemplate": "%{text}: %{y}",
        }
        for name, (colour, symbol) in STYLES.items()
        if name in assessment.figures
    ]


def _labels(assessment: Assessment, banks: np.ndarray) -> list[str]:
    """Plotly reads tags in text, so users' text is escaped for it."""
    ids, names = assessment.input.market.banks, assessment.input.names
    return [escape(" ".join(filter(None, (ids[n], names[n]))), quote=False) for n in banks]


def _trace(series: list[PeriodFigures], values: list, name: str, colour: str, symbol: str) -> Chart:
    return {
        "x": [p.period.isoformat() for p in series],
        "y": values,
        "text": ["estimated" if p.estimated else "" for p in series],
        "name": name + " (estimated)" * any(p.estimated for p in series),
        "mode": "lines+markers",
        "line": {"color": colour},
        "marker": {"color": colour, "symbol": symbol, "size": 8},
    }


def _periods(series: list[PeriodFigures]) -> Chart:
    few = {"tickvals": [p.period.isoformat() for p in series]} if len(series) <= 8 else {}
    return {"type": "date", "tickformat": "%b %Y", "hoverformat": "%Y-%m-%d", **few}


def _titled(title: str, **more: Any) -> Chart:
    return {"title": {"text": title}, **more}


def _chart(data: list[Chart], across: Chart, up: Chart, **layout: Any) -> Chart:
    # Fixed axes leave a finger free to scroll the page.
    axis = {"fixedrange": True, "automargin": True, "gridcolor": "#e6e9ec", "zerolinecolor": "#ccd"}
    common = {
        "xaxis": axis | across,
        "yaxis": axis | up,
        "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
        "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom"},
        "font": {"family": "system-ui, sans-serif", "color": "#1c252e"},
        "showlegend": True,
    }
    return {"data": [trace for trace in data if trace["x"]], "layout": common | layout}


def _short(values: np.ndarray) -> list[float]:
    return [float(f"{value:.5g}") for value in values]
