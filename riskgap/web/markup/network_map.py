"""Where banks, loans and names go on a drawing of the network, which the macro `map` makes.

Banks lie on a spiral, with the most interbank business at the centre. Every feasible network leaves
that business unchanged, so a bank has the same place in all of them.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riskgap.assessment.period import Assessment
from riskgap.risk.arrays import Floats, Indices
from riskgap.risk.feasibility import TOLERANCE
from riskgap.risk.limits import EXPOSURE_LIMIT
from riskgap.risk.market import Market

SIDE = 600  # of the drawing, in its own units
PREVIEWED_BANKS, DRAWN_LOANS, NAMED_BANKS, SHADES = 70, 220, 24, 5
LONGEST_NAME = 32
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_REACH = 0.47 * SIDE
_LETTER, _LINE = 8.5, 15  # the room that a label takes


class Node(NamedTuple):
    bank: str
    x: float
    y: float
    radius: float
    debtrank: float
    shade: int
    role: str  # "selected", "aside" if it does not deal with the selected bank, or ""


class Label(NamedTuple):
    text: str
    x: float
    y: float


@dataclass(frozen=True)
class NetworkMap:
    nodes: list[Node]
    loans: dict[str, str]  # an SVG path for each list of classes
    labels: list[Label]


def network_map(
    assessment: Assessment, network: str, most: int = PREVIEWED_BANKS, selected: int | None = None
) -> NetworkMap:
    """With a bank selected it has that bank's loans, and otherwise those of the greatest impact."""
    market, links = assessment.input.market, assessment.networks[network].summed()
    banks, place = _places(market, most, selected)
    links = links.select(~np.isnan(place[links.borrower] + place[links.lender]))
    share = links.amount / market.equity[links.lender]
    risk, role = assessment.figures[network].debtrank, np.full(market.size, "", dtype=object)
    if selected is None:
        impact = np.minimum(share, 1) * market.weights[links.lender]
        kinds = {"": np.argsort(-impact, kind="stable")[:DRAWN_LOANS]}
        named = banks[np.argsort(-assessment.figures["actual"].debtrank[banks], kind="stable")]
    else:
        kinds = {
            "lent": np.flatnonzero(links.lender == selected),
            "borrowed": np.flatnonzero(links.borrower == selected),
        }
        own = np.concatenate([*kinds.values()])
        own = own[np.argsort(-share[own], kind="stable")]
        named = np.array([selected, *(links.lender[own] + links.borrower[own] - selected)])
        role[:], role[named], role[selected] = "aside", "", "selected"

    weight = np.digitize(share, np.array([EXPOSURE_LIMIT, 1]) * (1 + TOLERANCE))
    estimated = market.is_estimated(links) & (network == "actual")
    kinds = {
        kind + " estimated" * mark: drawn[estimated[drawn] == mark]
        for kind, drawn in kinds.items()
        for mark in (False, True)
    }
    loans = {
        f"{kind} {name}": "".join(
            f"M{start.real:.0f} {start.imag:.0f}L{end.real:.0f} {end.imag:.0f}"
            for start, end in zip(place[links.lender[at]], place[links.borrower[at]], strict=True)
        )
        for level, name in enumerate(("small", "large", "fatal"))
        for kind, drawn in kinds.items()
        if len(at := drawn[weight[drawn] == level])
    }
    radius = 3 + 17 * np.sqrt(market.equity / market.equity[banks].max())
    radius[banks] = np.minimum(radius[banks], 0.4 * _REACH * np.sqrt(np.pi * _areas(len(banks))))
    shade = np.searchsorted(shade_limits(assessment), risk, side="right")
    columns = place.real.round(1), place.imag.round(1), radius.round(1), risk, shade, role
    nodes = [
        Node(market.banks[bank], *values)
        for bank, *values in zip(banks, *(c[banks].tolist() for c in columns), strict=True)
    ]
    above = place - 1j * (radius + 3)
    spots = ((_short_name(assessment, n), above[n]) for n in dict.fromkeys(named[:200].tolist()))
    return NetworkMap(nodes, loans, _labels(spots))


def shade_limits(assessment: Assessment) -> list[float]:
    """The DebtRanks at which the next darker shade starts, for every network alike."""
    greatest = float(assessment.figures["actual"].debtrank.max()) or 1
    return [float(f"{greatest / 2**halvings:.1g}") for halvings in range(SHADES - 1, 0, -1)]


def _places(market: Market, most: int, selected: int | None) -> tuple[Indices, np.ndarray]:
    """The banks that are drawn, and each bank's place as a complex number, or NaN."""
    business = market.network.lending + market.network.borrowing
    banks = np.argsort(-business, kind="stable")[:most]
    if selected is not None and selected not in banks:
        banks[-1] = selected
    areas = _areas(len(banks))
    reach = _REACH * np.sqrt(areas.cumsum() - areas / 2)
    place = np.full(market.size, np.nan, dtype=complex)
    place[banks] = SIDE / 2 * (1 + 1j) + reach * np.exp(1j * GOLDEN_ANGLE * np.arange(len(banks)))
    return banks, place


def _areas(count: int) -> Floats:
    """Each bank's share of the drawing. Most loans run among the first, so they get the most."""
    areas = 1 / (np.arange(count) + 12 + 800 / count)
    return areas / areas.sum()


def _short_name(assessment: Assessment, bank: int) -> str:
    """A short code of letters says enough. A number or an LEI does not."""
    code, name = assessment.input.market.banks[bank], assessment.input.names[bank]
    text = code if len(code) <= 6 and not code.isdigit() else name or code
    half = LONGEST_NAME // 2  # kindred banks often differ only at the end of their names
    return text if len(text) <= LONGEST_NAME else f"{text[: half - 1]}…{text[-half:]}"


def _labels(spots: Iterable[tuple[str, complex]]) -> list[Label]:
    """In order, leaving out those that would overlap an earlier one."""
    labels: list[Label] = []
    for text, spot in spots:
        half = _LETTER * len(text) / 2
        x = min(max(spot.real, half), SIDE - half)
        if len(labels) < NAMED_BANKS and not any(
            abs(x - other.x) < half + _LETTER * len(other.text) / 2
            and abs(spot.imag - other.y) < _LINE
            for other in labels
        ):
            labels.append(Label(text, round(x), round(spot.imag)))
    return labels
