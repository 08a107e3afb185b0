"""Results as data frames of pandas, and networks as graphs of NetworkX."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from riskgap.assessment.period import Assessment
from riskgap.jobs.backtest.outcome import episode_document
from riskgap.monitoring.episodes import Episode

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

DATE = "datetime64[s]"

_EPISODE_COLUMNS = {
    **{"alert": str, "since": DATE, "last": DATE, "ended": object},
    **{"rise": float, "highest_rise": float, "text": str, "cause": object},
}


def frame(rows: Iterable[Mapping[str, Any]], columns: Mapping[str, Any]) -> "pd.DataFrame":
    """`columns` gives each one's type, so that it is the same with no row or no value.

    None leaves the type to pandas.
    """
    import pandas as pd

    types = {name: kind for name, kind in columns.items() if kind}
    return pd.DataFrame([*rows], columns=[*columns]).astype(types)


def episodes_frame(episodes: Iterable[Episode]) -> "pd.DataFrame":
    return frame(map(episode_document, episodes), _EPISODE_COLUMNS)


def graph_of(assessment: Assessment, network: str) -> "nx.DiGraph":
    """Its attributes are plain text and numbers, and never None, so GraphML can hold them."""
    import networkx as nx

    prepared, loans = assessment.input, assessment.networks[network].summed()
    market, banks = prepared.market, prepared.market.banks
    graph = nx.DiGraph(
        period=str(prepared.period), network=network, estimated=prepared.quality.estimated
    )
    if (share := prepared.quality.estimated_volume_share) is not None:
        graph.graph["estimated_volume_share"] = share
    columns = {"equity": market.equity, "lending": loans.lending, "borrowing": loans.borrowing}
    columns |= vars(assessment.figures[network])
    if market.unfloored_equity is not None:
        columns["reported_equity"] = market.unfloored_equity
    for place, (bank, name) in enumerate(zip(banks, prepared.names, strict=True)):
        named: dict[str, Any] = {"name": name} if name else {}
        graph.add_node(bank, **named, **{key: float(one[place]) for key, one in columns.items()})
    graph.add_edges_from(
        (banks[lender], banks[borrower], {"amount": amount, "weight": amount})
        for lender, borrower, amount in zip(
            loans.lender, loans.borrower, loans.amount.tolist(), strict=True
        )
    )
    if prepared.quality.estimated:
        for link in assessment.links(network):
            edge = graph.edges[link["lender"], link["borrower"]]
            edge["estimated"] = link.get("estimated", True)
    return graph
