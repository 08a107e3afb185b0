"""Which page an address gives. With no path, it is that of a market's period."""

import gc
from collections.abc import Callable

import sqlalchemy as sa

from riskgap.assessment.summary import breaches_csv, summary
from riskgap.errors import InputError
from riskgap.intake.simulation import simulated_market
from riskgap.risk.measures import figures
from riskgap.storage.queries.history import NotFoundError
from riskgap.web.from_store import stored_view
from riskgap.web.markup.rendering import compile_templates
from riskgap.web.pages.bank import bank_page
from riskgap.web.pages.downloads import download, download_rows
from riskgap.web.pages.network import network_page
from riskgap.web.pages.overview import overview_page
from riskgap.web.pages.plan_form import plan_page
from riskgap.web.pages.request import Request, Served
from riskgap.web.pages.selection import Selection, known_markets
from riskgap.web.pages.stress_form import stress_page
from riskgap.web.pages.what_if_form import what_if_page
from riskgap.web.period_page import period_context


def _market_page(selection: Selection) -> Served:
    if selection.request.wants_csv and selection.request.get("table") == "breaches":
        return download(selection, "breaches", breaches_csv(selection.assessment))
    if selection.request.wants_csv:
        return download_rows(selection, "banks", summary(selection.assessment)["banks"])
    view = stored_view(selection.connection, selection.watch, selection.series, selection.shown)
    return selection.page("market.html", shown=period_context(view, selection.links))


OF_A_MARKET: dict[str, Callable[[Selection], Served]] = {
    "": _market_page,
    "bank": bank_page,
    "network": network_page,
    "stress": stress_page,
    "what-if": what_if_page,
    "plan": plan_page,
}
PAGES = (*OF_A_MARKET, "overview")
FORMS = ("stress", "what-if")  # whose work the user sets, and so may be long


def answer(connection: sa.Connection, request: Request) -> Served:
    """Make the page or CSV file that `request` asks for, from the snapshot on `connection`.

    A bad request gets a page that says why.
    """
    try:
        return _answer(connection, request)
    except InputError as error:
        return Served.notice(str(error), _status(error))


def warm_up(connection: sa.Connection) -> None:
    """Loads what the first page would wait for."""
    compile_templates()
    figures(simulated_market(4))
    answer(connection, Request("overview"))
    gc.freeze()  # or a page would now and then wait while all the libraries are scanned


def _answer(connection: sa.Connection, request: Request) -> Served:
    bare = request.page == "" and not request.get("market")
    if request.page == "overview" or (bare and len(known_markets(connection)) != 1):
        return overview_page(connection, request)
    selection = Selection.of(connection, request)
    try:
        return OF_A_MARKET[request.page](selection)
    except InputError as error:
        return selection.page("missing.html", _status(error), notice=str(error))


def _status(error: InputError) -> int:
    return 404 if isinstance(error, NotFoundError) else 400
