"""A neighbouring day's benchmark is nearly today's, so it is only warmed and settled again."""

from riskgap.benchmark.budget import Budget
from riskgap.benchmark.search import tuning
from riskgap.benchmark.search.refining import refine
from riskgap.benchmark.search.shaping import reheat
from riskgap.benchmark.search.strategies.strategy import Strategy


class Tracking(Strategy):
    def run(self, budget: Budget) -> None:
        """Large steps let the large links follow the totals. One thread takes them hotter."""
        search, start = self.search, self.warm
        mild, hot = tuning.SMALL_TRACKING_HEATS if search.pace.evolves else tuning.TRACKING_HEATS
        assert start is not None
        budget, pair = budget.part(1, search.pace.tracking), search.pair
        shapes = pair.side_by_side(
            budget.part(tuning.TRACKING_SHAPED),
            lambda share: reheat(search.first, start, share, mild),
            lambda share: reheat(search.second, start, share, hot),
        )
        vigour = tuning.TRACKING_VIGOUR
        refine(pair.annealers, min(shapes).flow, budget, search.incumbents, vigour, pair.threads)
        search.is_tracked = search.incumbents.has_gained
