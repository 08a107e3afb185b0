"""One period of one market, as the single file has it too."""

from riskgap.assessment.summary import breaches_csv, summary
from riskgap.web.from_store import stored_view
from riskgap.web.pages.downloads import download, download_rows
from riskgap.web.pages.request import Answer
from riskgap.web.pages.selection import Selection
from riskgap.web.period_page import period_context


def market_page(selection: Selection) -> Answer:
    if selection.request.wants_csv and selection.request.get("table") == "breaches":
        return download(selection, "breaches", breaches_csv(selection.assessment))
    if selection.request.wants_csv:
        return download_rows(selection, "banks", summary(selection.assessment)["banks"])
    view = stored_view(selection.connection, selection.watch, selection.series, selection.shown)
    return selection.page("market.html", shown=period_context(view, selection.links))
