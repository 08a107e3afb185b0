"""One period's result in a notebook."""

import copy
from collections.abc import Mapping
from functools import cached_property
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from riskgap import DEFAULT_MARKET
from riskgap.api.frames import frame, graph_of
from riskgap.api.notebook import banks_figure, summary_html
from riskgap.api.remedies import capital_document, plan_document, stress_document
from riskgap.assessment import what_if, wording
from riskgap.assessment.period import Assessment
from riskgap.assessment.summary import summary
from riskgap.audit import saving
from riskgap.config import MarketSettings
from riskgap.errors import InputError
from riskgap.monitoring.cause.gap_change import explain_since
from riskgap.stress.scenario import scenario_of
from riskgap.web import period_page

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    from plotly.graph_objects import Figure

File = str | PathLike[str]

_LOAN_COLUMNS = {"lender": str, "borrower": str, "layer": str, "amount": float}
_BREACH_COLUMNS = {"lender": str, "borrower": str} | dict.fromkeys(
    ("amount", "limit", "excess"), float
)


class Result:
    """One period's figures. Get one from `measure`, `analyse` or `Store.result`.

    A notebook shows it as a summary. Every result has the network "actual". A solved one also has
    "benchmark", "milp" and "maximum". With the gap within the large-exposure limits comes the
    network "within_limits".
    """

    def __init__(
        self, assessment: Assessment, settings: MarketSettings, market: str = DEFAULT_MARKET
    ) -> None:
        self._assessment, self._settings, self._market = assessment, settings, market
        self._inputs = saving.input_files(assessment.input)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """Every figure, with its settings and its proof: the content of `summary.json`."""
        return copy.deepcopy(summary(self._assessment))

    @cached_property
    def banks(self) -> "pd.DataFrame":
        """Each bank's equity, lending, borrowing and risk, indexed by its identifier.

        A solved result also has its risk in the benchmark. A market's risk is the column's sum.
        """
        rows = summary(self._assessment)["banks"]
        columns = dict.fromkeys(rows[0], float) | {"bank": str, "name": object}
        return self._marked(frame(rows, columns)).set_index("bank")

    def loans(self, network: str = "actual") -> "pd.DataFrame":
        """A row for each loan, with its lender, borrower, layer and amount.

        Where any loan is estimated, the column `estimated` says which.

        Args:
            network: Whose loans, such as "actual" or "benchmark".
        """
        mark = {} if self._assessment.input.market.listed is None else {"estimated": bool}
        return self._marked(frame(self.links(network), _LOAN_COLUMNS | mark))

    @cached_property
    def breaches(self) -> "pd.DataFrame":
        """The reported loans above their large-exposure limit, greatest excess first."""
        return frame(map(dict, self._assessment.breaches or ()), _BREACH_COLUMNS)

    def links(self, network: str = "actual") -> list[dict[str, Any]]:
        """The lender, borrower, layer and amount of each loan, as plain dicts.

        Args:
            network: Whose loans, such as "actual" or "benchmark".
        """
        return self._assessment.links(self._known(network))

    def to_networkx(self, network: str = "actual") -> "nx.DiGraph":
        """A graph of every bank, whose edges point from the lender to the borrower.

        An edge's `amount`, and also its `weight`, is the sum over the layers. A node has the bank's
        name and equity, and its lending, borrowing and risk in that network. Where any loan is
        estimated, each edge says whether it is.

        Args:
            network: Whose loans, such as "actual" or "benchmark".
        """
        return graph_of(self._assessment, self._known(network))

    def plot(self, most_banks: int = 30) -> "Figure":
        """The riskiest banks as a Plotly figure, each beside its risk in the benchmark.

        Args:
            most_banks: How many banks to show.
        """
        if not isinstance(most_banks, Integral) or most_banks < 1:
            raise InputError(f"most_banks must be a whole number above 0, not {most_banks!r}")
        return banks_figure(self._assessment, most_banks)

    def explain(self, since: "Result | None" = None) -> dict[str, Any]:
        """Who carries the gap and what would help, as `riskgap explain --json` gives it.

        Args:
            since: An earlier period's result. The answer then also says what has changed.
        """
        before = since._assessment if since else None
        return explain_since(self._assessment, before).model_dump(mode="json")

    def what_if(
        self,
        exposures: Mapping[tuple[str, str], float | str] | None = None,
        equity: Mapping[str, float | str] | None = None,
    ) -> dict[str, Any]:
        """DebtRank before and after some changes, as `riskgap what-if --json` gives it.

        Args:
            exposures: For each (lender, borrower), a new amount, or a change such as "+10%".
            equity: The same for each bank's equity.
        """
        return what_if.what_if(self._assessment, exposures, equity).model_dump(mode="json")

    def stress(
        self,
        network: str = "actual",
        *,
        plan: Mapping[str, Any] | None = None,
        capital: Mapping[str, Any] | None = None,
        **scenario: Any,
    ) -> dict[str, Any]:
        """Who fails and what is lost, as `riskgap stress --json` gives it.

        Args:
            network: The network to stress, such as "actual" or "benchmark".
            plan: An answer of `plan`, or one of its "plans", to stress that network.
            capital: An answer of `capital`, to add that equity first.
            scenario: The flags of `riskgap stress` by name, such as `shock=0.02`.
        """
        asked = scenario_of(scenario)
        return stress_document(self._assessment, asked, network, plan, capital)

    def plan(
        self, turnover: float | None = None, *, most_per_bank: float | None = None, **search: Any
    ) -> dict[str, Any]:
        """The loans to move, beside new capital, as `riskgap plan --json` gives it.

        Args:
            turnover: The share of the volume that may move. By default, a curve from 1 to 20%.
            most_per_bank: The cap on new capital, as a share of the bank's equity (0.25).
            search: Settings such as `time_limit`, `seed`, `objective` or `exposure_limit`, in place
                of this result's own.
        """
        return plan_document(self._assessment, self._settings, turnover, most_per_bank, search)

    def capital(
        self, budget: float, most_per_bank: float | None = None, **search: Any
    ) -> dict[str, Any]:
        """Where new equity lowers the risk most, as `riskgap capital --json` gives it.

        Args:
            budget: The new equity, as a share of all banks' equity.
            most_per_bank: The cap, as a share of the bank's own equity (0.25).
            search: Settings such as `time_limit`, `seed` or `objective`, as for `plan`.
        """
        return capital_document(self._assessment, self._settings, budget, most_per_bank, search)

    def write(self, folder: File) -> None:
        """Write a bundle that `riskgap verify` can check, as `riskgap analyse --out` does.

        Args:
            folder: Where to write. No file is replaced unless riskgap wrote it.
        """
        if not self._assessment.options:
            raise InputError("only the result of `analyse`, or a solved period, can be written")
        html = period_page.single_page(self._assessment, self._market, self._settings.thresholds)
        saving.write_bundle(self._assessment, Path(folder), html, self._inputs)

    def __repr__(self) -> str:
        return f"<riskgap {self._assessment.input.period}: {wording.verdict(self._assessment)}>"

    def _repr_html_(self) -> str:
        return summary_html(self._assessment, self._market)

    def _known(self, network: str) -> str:
        if network not in self._assessment.networks:
            raise InputError(f"no network {network!r}; there are {list(self._assessment.networks)}")
        return network

    def _marked(self, table: "pd.DataFrame") -> "pd.DataFrame":
        """As in a bundle, so that an estimate is still one after it is saved or read again."""
        quality = self._assessment.input.quality
        if quality.estimated and "estimated" not in table:
            table = table.assign(estimated=True)
        if quality.estimated_volume_share is not None:
            table.attrs["estimated_volume_share"] = quality.estimated_volume_share
        return table
