"""The actual network beside the benchmark, with one bank's loans picked out."""

from riskgap.web.markup.network_map import network_map
from riskgap.web.pages.loans import loans_csv, loans_of
from riskgap.web.pages.request import Served
from riskgap.web.pages.selection import Selection

SIZES = (30, 100, 300, 1_000)  # how many banks may be drawn


def network_page(selection: Selection) -> Served:
    request, market = selection.request, selection.assessment.input.market
    typed = request.get("bank")
    matches = selection.matches(typed) if typed else []
    bank = matches[0] if len(matches) == 1 else None
    at = None if bank is None else market.banks.index(bank)
    if request.wants_csv and at is not None:
        return loans_csv(selection, at)
    borrowed = [] if at is None else loans_of(selection, at, "borrower")
    lent = [] if at is None else loans_of(selection, at, "lender")
    sizes = sorted({min(size, market.size) for size in SIZES})
    most = next((size for size in sizes if str(size) == request.get("top")), sizes[-1])
    top = most if most < sizes[-1] else None
    return selection.page(
        "network.html",
        404 if typed and not matches else 200,
        typed=typed,
        matches=matches,
        bank=bank,
        sizes=sizes,
        most=most,
        top=top,
        select=lambda one: selection.links.to("network", bank=one, top=top) + "#map",
        drawings={
            name: network_map(selection.assessment, name, most, at) for name in selection.networks
        },
        borrowed=borrowed,
        lent=lent,
    )
