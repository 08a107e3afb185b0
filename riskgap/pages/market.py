"""One period of one market, as the single file has it too."""

from riskgap.pages.place import Place
from riskgap.pages.request import Answer
from riskgap.report.page import period_context
from riskgap.report.stored import stored_view
from riskgap.report.summary import summary


def market_page(place: Place) -> Answer:
    if place.request.wants_csv:
        banks = summary(place.assessment)["banks"]
        return Answer.table("banks", [bank | place.marks for bank in banks])
    view = stored_view(place.connection, place.watch, place.series, place.shown)
    return place.page("market.html", shown=period_context(view, place.links))
