"""The few kinds of panel that the dashboards use, built with Grafana's own SDK."""

from typing import Any

from grafana_foundation_sdk.builders import common, dashboard, prometheus, stat, table, timeseries
from grafana_foundation_sdk.cog.runtime import UnknownDataquery
from grafana_foundation_sdk.models.common import (
    BigValueColorMode,
    BigValueGraphMode,
    BigValueTextMode,
    DataSourceRef,
    TableAutoCellOptions,
    VisibilityMode,
)
from grafana_foundation_sdk.models.dashboard import (
    DataTransformerConfig,
    DynamicConfigValue,
    GridPos,
    Threshold,
    ThresholdsMode,
    VariableHide,
    VariableRefresh,
)
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

COLUMNS = 24
PROMETHEUS = DataSourceRef("prometheus", "${prometheus}")
POSTGRES = DataSourceRef("grafana-postgresql-datasource", "${postgres}")
# Grafana puts a backslash before each double quote, which PostgreSQL would keep.
MARKET_IN_SQL = r"""replace(${market:sqlstring}, '\"', '"')"""
# Its escaping for PromQL differs by version, so a hidden variable has PostgreSQL quote the name.
MARKET_IN_PROMQL = "${quoted_market:raw}"


class _Sql:
    """The SDK has no builder for PostgreSQL queries."""

    def __init__(self, sql: str, shape: str) -> None:
        self._query = {"refId": "A", "rawSql": sql, "format": shape}

    def build(self) -> UnknownDataquery:
        return UnknownDataquery(self._query | {"rawQuery": True, "editorMode": "code"})


def board(uid: str, title: str, since: str, panels: list[Any], by_market: bool = True) -> Any:
    built = dashboard.Dashboard(title).uid(uid).tags(["riskgap"]).timezone("utc").refresh("1m")
    built.time(since, "now").readonly()
    for name, source in (("prometheus", PROMETHEUS), ("postgres", POSTGRES)):
        built.with_variable(dashboard.DatasourceVariable(name).type(source.type_val))
    if by_market:
        built.with_variable(
            dashboard.QueryVariable("market")
            .datasource(POSTGRES)
            .query("SELECT DISTINCT market FROM riskgap.period_history ORDER BY 1")
            .refresh(VariableRefresh.ON_DASHBOARD_LOAD)
        )
        built.with_variable(
            dashboard.QueryVariable("quoted_market")
            .datasource(POSTGRES)
            .query(f"SELECT to_json({MARKET_IN_SQL})::text")
            .refresh(VariableRefresh.ON_DASHBOARD_LOAD)
            .hide(VariableHide.HIDE_VARIABLE)
        )
    x = y = bottom = 0
    for number, panel in enumerate(panels, start=1):
        size = panel.build().grid_pos
        if x + size.w > COLUMNS:  # the SDK would start a new row only after the overrun
            x, y = 0, bottom
        built.with_panel(panel.id(number).grid_pos(GridPos(h=size.h, w=size.w, x=x, y=y)))
        x, bottom = x + size.w, max(bottom, y + size.h)
    return built


def figure(title: str, about: str, unit: str, expr: str, width: int = 4) -> Any:
    """One number, as it is now."""
    return _stat(title, about, unit, width).with_target(_instant(expr))


def alarm(title: str, about: str, expr: str) -> Any:
    """Yes, in red, or no."""
    steps = [Threshold(None, "text"), Threshold(1, "red")]
    colours = dashboard.ThresholdsConfig().mode(ThresholdsMode.ABSOLUTE).steps(steps)
    panel = figure(title, about, "bool_yes_no", expr)
    return panel.color_mode(BigValueColorMode.VALUE).thresholds(colours)


def sentences(title: str, about: str, expr: str, if_none: str) -> Any:
    """A row for each series of an info metric whose labels are too long for one line."""
    panel = _panel(table.Panel(), title, about, "none", PROMETHEUS, 24).height(6).no_value(if_none)
    labels_only = {"excludeByName": {"Time": True, "Value": True}}
    panel.with_transformation(DataTransformerConfig("organize", options=labels_only))
    panel.cell_options(TableAutoCellOptions(wrap_text=True))
    return panel.with_target(_instant(expr).format(PromQueryFormat.TABLE))


def label(title: str, about: str, expr: str, name: str) -> Any:
    """The present value of one label of an info metric."""
    panel = _stat(title, about, "none", 4).text_mode(BigValueTextMode.NAME)
    return panel.with_target(_instant(expr).legend_format(f"{{{{{name}}}}}"))


def _instant(expr: str) -> Any:
    return prometheus.Dataquery().ref_id("A").expr(expr).instant()


def _stat(title: str, about: str, unit: str, width: int) -> Any:
    panel = _panel(stat.Panel(), title, about, unit, PROMETHEUS, width).height(4).no_value("–")
    panel.color_mode(BigValueColorMode.NONE).graph_mode(BigValueGraphMode.NONE)
    return panel.reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))


def recent(title: str, about: str, unit: str, expr: str, legend: str) -> Any:
    """A metric over the time that Prometheus keeps."""
    query = prometheus.Dataquery().ref_id("A").expr(expr).legend_format(legend).range()
    return _lines(title, about, unit, PROMETHEUS).with_target(query)


def by_period(title: str, about: str, unit: str, sql: str) -> Any:
    """Quarterly history, which only the store has."""
    panel = _lines(title, about, unit, POSTGRES).show_points(VisibilityMode.AUTO)
    return panel.with_target(_Sql(sql, "time_series"))


def against_baseline(title: str, about: str, sql: str) -> Any:
    """The query has the columns `low` and `high`, which make a band, and `episode`."""
    grey, red = ({"mode": "fixed", "fixedColor": name} for name in ("gray", "red"))
    edge = {"color": grey, "custom.lineWidth": 0, "custom.showPoints": "never"}
    styles: dict[str, dict[str, object]] = {
        "baseline": edge | {"custom.lineWidth": 1},
        "low": edge,
        "high": edge | {"custom.fillBelowTo": "low", "custom.fillOpacity": 20},
        "episode": {"color": red, "custom.pointSize": 9, "custom.showPoints": "always"},
    }
    panel = by_period(title, about, "none", sql)
    for column, style in styles.items():
        panel.override_by_name(column, [DynamicConfigValue(*one) for one in style.items()])
    return panel


def listing(title: str, about: str, sql: str, width: int = 12) -> Any:
    panel = _panel(table.Panel(), title, about, "none", POSTGRES, width)
    return panel.with_target(_Sql(sql, "table"))


def _lines(title: str, about: str, unit: str, source: DataSourceRef) -> Any:
    legend = common.VizLegendOptions().show_legend(True)
    return _panel(timeseries.Panel(), title, about, unit, source, 12).legend(legend).line_width(2)


def _panel(panel: Any, title: str, about: str, unit: str, source: DataSourceRef, width: int) -> Any:
    return panel.title(title).description(about).unit(unit).datasource(source).span(width).height(9)
