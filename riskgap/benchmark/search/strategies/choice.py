"""Which strategies a solve takes, by its method, its market's size and its budget."""

from collections.abc import Iterator

from riskgap.benchmark.budget import Budget
from riskgap.benchmark.search.miniature import suits_a_miniature
from riskgap.benchmark.search.strategies.breeding import Breeding, BreedingInMiniature
from riskgap.benchmark.search.strategies.evolving import Evolving
from riskgap.benchmark.search.strategies.paper import Paper
from riskgap.benchmark.search.strategies.sketching import Sketching
from riskgap.benchmark.search.strategies.strategy import Search, Strategy
from riskgap.benchmark.search.strategies.tracking import Tracking


def strategies(
    search: Search, budget: Budget, refines: bool, tracks: bool
) -> Iterator[type[Strategy]]:
    """Run each before asking for the next, which depends on what it has found and left."""
    if tracks:
        yield Tracking
        if search.is_tracked:
            return
    if not refines:
        yield Paper
    elif search.pace.evolves:
        yield Evolving
    else:
        yield Sketching
        if not search.converged:
            yield BreedingInMiniature if suits_a_miniature(search.pair, budget) else Breeding
