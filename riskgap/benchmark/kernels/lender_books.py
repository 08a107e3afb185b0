"""The cheapest book of one lender, when each borrower pays a price for being lent to.

    minimise   sum_i  weight_i * min(x_i / equity, 1) - price_i * x_i
    such that  sum_i x_i = lending,   sum_i tilt_i * x_i = 0,   0 <= x_i <= capacity_i

Branch and bound decides, link by link, whether it lies below or above the equity. Every value
is that of a dual solution, so it is a valid lower bound even when the search is cut short.
"""

import numpy as np

from riskgap.benchmark.kernels.compilation import inner, kernel
from riskgap.risk.arrays import Floats

SLACK = 1e-9  # of the lender's book
MOST_PIVOTS = 60


@kernel
def cheapest_books(
    weight: Floats,
    capacity: Floats,
    tilt: Floats,
    equity: Floats,
    lending: Floats,
    price: Floats,
    most_nodes: int,
    duals: Floats,
    books: Floats,
    costs: Floats,
) -> int:
    """Fill `books` and `costs` (lower bounds) for all lenders, and count the relaxations solved.

    Matrices are `[lender, borrower]`. `duals` carries each lender's multipliers between calls.
    """
    size = len(price)
    scratch = np.zeros((5, size))
    low, high, cost = scratch[0], scratch[1], scratch[2]
    # A node is its parent with one more link held above or below the equity.
    parent, link = np.zeros(most_nodes + 2, np.int64), np.zeros(most_nodes + 2, np.int64)
    bound, dual = np.zeros(most_nodes + 2), np.zeros((most_nodes + 2, 2))
    split = np.zeros(most_nodes + 2, np.int64)
    solved = 0
    for lender in range(size):
        if lending[lender] <= 0:
            continue
        book, knee, weights = books[lender], equity[lender], weight[lender]
        nodes, node, pending, closing = 1, 0, 0, False
        dual[0, 0], dual[0, 1] = duals[lender, 0], duals[lender, 1]
        while True:
            for i in range(size):
                low[i], high[i] = 0.0, capacity[lender, i]
                cost[i] = weights[i] / max(high[i], knee) - price[i]
            fixed, above = 0.0, node
            while above:
                i = link[above]
                if above % 2:
                    high[i], cost[i] = knee, weights[i] / knee - price[i]
                else:
                    low[i], cost[i], fixed = knee, -price[i], fixed + weights[i]
                above = parent[above]
            bound[node] = fixed + _relax(scratch, tilt[lender], lending[lender], dual[node], book)
            solved += 1
            if node == 0:
                duals[lender, 0], duals[lender, 1] = dual[0, 0], dual[0, 1]
            split[node], worst = -1, 0.0
            for i in range(size):
                if book[i] > 0 and low[i] == 0 and high[i] > knee:
                    error = min(book[i] / knee, 1.0) - book[i] / high[i]
                    if error > 1e-7 and error * weights[i] > worst:
                        split[node], worst = i, error * weights[i]
            if closing or (node == 0 and split[0] < 0):
                break
            if pending:
                node, pending = pending, 0
                continue
            for other in range(nodes):
                if bound[other] < bound[node]:
                    node = other
            closing = split[node] < 0 or nodes >= most_nodes
            if not closing:
                for child in range(nodes, nodes + 2):
                    parent[child], link[child] = node, split[node]
                    dual[child, 0], dual[child, 1] = dual[node, 0], dual[node, 1]
                bound[node] = np.inf
                node, pending, nodes = nodes, nodes + 1, nodes + 2
        # Solving the last node again may have raised it above a node that is still open.
        costs[lender] = bound[node]
        for other in range(nodes):
            costs[lender] = min(costs[lender], bound[other])
    return solved


@inner
def _relax(scratch: Floats, tilt: Floats, lending: float, dual: Floats, book: Floats) -> float:
    """Solve the two-row LP by the dual simplex method; infinite if it has no solution.

    The duals are a line in the plane of (tilt, cost): links under it are full, links over it are
    empty. The line is first shifted, then turned about one link after another.
    """
    low, high, cost, reduced, distance = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    size, unplaced, imbalance = len(tilt), lending, 0.0
    for i in range(size):
        reduced[i] = cost[i] - dual[0] - dual[1] * tilt[i]
        book[i] = high[i] if reduced[i] < 0 else low[i]
        unplaced, imbalance = unplaced - book[i], imbalance - book[i] * tilt[i]
    hinge, shift, turn = -1, 1.0, 0.0
    for _ in range(MOST_PIVOTS):
        slope = shift * unplaced + turn * imbalance
        if slope < 0:
            shift, turn, slope = -shift, -turn, -slope
        entering, step = -1, 0.0
        if hinge < 0 or slope > SLACK * lending:
            for i in range(size):
                rate = shift + turn * tilt[i]
                movable = (rate > 0 and book[i] < high[i]) or (rate < 0 and book[i] > low[i])
                distance[i] = reduced[i] / rate if movable else np.inf
            while entering < 0 or slope > SLACK * lending:
                nearest, least = -1, np.inf
                for i in range(size):
                    if distance[i] < least:
                        nearest, least = i, distance[i]
                if nearest < 0:
                    if slope > SLACK * lending:
                        return np.inf
                    break
                entering, step, distance[nearest] = nearest, least, np.inf
                rate = shift + turn * tilt[entering]
                change = min(max(book[entering] + slope / rate, low[entering]), high[entering])
                change -= book[entering]
                book[entering] += change
                slope -= change * rate
                unplaced, imbalance = unplaced - change, imbalance - change * tilt[entering]
            dual[0], dual[1] = dual[0] + step * shift, dual[1] + step * turn
            for i in range(size):
                reduced[i] -= step * (shift + turn * tilt[i])
        if hinge >= 0:
            change = min(max(book[hinge] + unplaced, low[hinge]), high[hinge]) - book[hinge]
            book[hinge] += change
            unplaced, imbalance = unplaced - change, imbalance - change * tilt[hinge]
            if abs(unplaced) <= SLACK * lending:
                break
        if entering >= 0:
            hinge, shift, turn = entering, -tilt[entering], 1.0
        elif hinge >= 0:
            hinge, shift, turn = -1, 1.0, 0.0
        else:
            hinge, shift, turn = 0, -tilt[0], 1.0
    value = dual[0] * lending
    for i in range(size):
        left = cost[i] - dual[0] - dual[1] * tilt[i]
        value += left * (high[i] if left < 0 else low[i])
    return value
