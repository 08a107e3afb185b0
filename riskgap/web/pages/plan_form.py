"""A plan for the loans beside new capital: both curves, and one of each in full."""

from collections.abc import Callable

from riskgap.assessment.remedies import tables, wording
from riskgap.assessment.remedies.question import MOST_ROUNDS
from riskgap.errors import InputError
from riskgap.risk.market import Market
from riskgap.web.markup.charts import remedy_curves
from riskgap.web.pages import remedy_search
from riskgap.web.pages.downloads import download
from riskgap.web.pages.fields import REMEDY_FIELDS, REMEDY_LABELS, form_error, refuse_unknown
from riskgap.web.pages.remedy_search import Shown
from riskgap.web.pages.request import Served
from riskgap.web.pages.selection import Selection

DOWNLOADS = ("curves", "plan", "plan-changes", "plan-banks", "capital")


def plan_page(selection: Selection) -> Served:
    """Without a question in its address it starts no search."""
    request = selection.request
    form = {"words": wording, "usual": remedy_search.SHARES, "labels": REMEDY_LABELS}
    try:
        refuse_unknown(request, *REMEDY_FIELDS, "table")
        if (table := request.get("table") or DOWNLOADS[0]) not in DOWNLOADS:
            raise InputError(f"table must be one of {', '.join(DOWNLOADS)}")
        question = remedy_search.question_of(selection)
        shown = remedy_search.stored(selection, question)
    except InputError as error:
        errors = form_error(error, REMEDY_LABELS)
        return selection.page("plan.html", 400, **form, errors=errors, comparison=None)
    if not shown:
        if request.wants_csv or any(map(request.all, REMEDY_FIELDS)):
            return remedy_search.awaiting(selection, question)
        return selection.page("plan.html", **form, errors={}, comparison=None)
    if request.wants_csv:
        return download(selection, table, _csv(table, selection.assessment.input.market, shown))
    comparison, picked = shown.remedies.comparison, (shown.plan.turnover, shown.placement.budget)
    query = remedy_search.query_of(question) | {"plan": picked[0], "placement": picked[1]}

    def link(page: str, **changed: object) -> str:
        return selection.links.to(page, **query | changed)

    goes_further = question.rounds < MOST_ROUNDS and any(map(wording.cut_short, comparison.plans))
    return selection.page(
        "plan.html",
        **form,
        errors={},
        comparison=comparison,
        plan=shown.plan,
        placement=shown.placement,
        rules=shown.remedies.rules[comparison.capital.index(shown.placement)],
        curves=remedy_curves(comparison, link),
        link=link,
        further=question.in_round(question.rounds + 1) if goes_further else None,
    )


def _csv(table: str, market: Market, shown: Shown) -> str:
    comparison, plan = shown.remedies.comparison, shown.plan
    texts: dict[str, Callable[[], str]] = {
        "curves": lambda: tables.curves_csv(comparison),
        "plan": lambda: tables.network_csv(market, plan),
        "plan-changes": lambda: tables.changes_csv(market, comparison, [plan]),
        "plan-banks": lambda: tables.banks_csv(comparison, [plan]),
        "capital": lambda: tables.capital_csv(comparison, shown.placement),
    }
    return texts[table]()
