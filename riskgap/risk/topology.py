"""The shape of a network, by the paper's definitions. A link runs from borrower to lender."""

import numpy as np
from scipy import sparse

from riskgap.risk.network import Network

THRESHOLD = 0.9  # of the volume


def thresholded(network: Network) -> Network:
    """The fewest largest links that make 90% of the volume."""
    links = network.summed()
    order = np.argsort(-links.amount, kind="stable")
    before = np.cumsum(links.amount[order]) - links.amount[order]
    keep = np.zeros(len(links), dtype=bool)
    keep[order] = before < THRESHOLD * links.volume * (1 - 1e-12)
    return links.select(keep)


def topology(network: Network) -> dict[str, object]:
    """A measure that is undefined for this network is None."""
    links, size = network.summed(), network.size
    in_degree = np.bincount(links.lender, minlength=size)
    out_degree = np.bincount(links.borrower, minlength=size)
    directed = sparse.csr_array((links.amount, (links.borrower, links.lender)), (size, size))
    mutual = directed + directed.T
    adjacent = (mutual > 0).astype(float)
    degree, strength = adjacent.sum(axis=1), mutual.sum(axis=1)
    if adjacent.nnz > 0.05 * size**2:
        adjacent = adjacent.toarray()
    closed = ((adjacent @ adjacent) * adjacent).sum(axis=1)
    active = strength > 0
    neighbours = (mutual @ degree)[active] / strength[active]
    return {
        "links": len(links),
        "density": len(links) / (size * (size - 1)) if size > 1 else None,
        "mean_degree": len(links) / size,
        "in_degrees": in_degree.tolist(),
        "out_degrees": out_degree.tolist(),
        # Newman (2003), equation 26: the in-degree where a link starts, the out-degree at its end.
        "assortativity": correlation(in_degree[links.borrower], out_degree[links.lender]),
        "clustering": float((closed / np.maximum(degree * (degree - 1), 1)).mean()),
        "nearest_neighbour_degree": float(neighbours.mean()) if active.any() else None,
    }


def correlation(left: np.ndarray, right: np.ndarray) -> float | None:
    """Pearson's; None if either side does not vary."""
    if not len(left) or any(np.ptp(side) <= 1e-12 * np.abs(side).max() for side in (left, right)):
        return None
    return float(np.corrcoef(left / np.abs(left).max(), right / np.abs(right).max())[0, 1])
