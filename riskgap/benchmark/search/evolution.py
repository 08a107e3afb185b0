"""The search of a small market: a population of flows, and thousands of children.

There one loan is much of a book, so the best networks are far apart, and a few long annealing runs
would end by luck.
"""

from collections.abc import Sequence

import numpy as np

from riskgap.benchmark.budget import WORK_PER_SECOND, Budget
from riskgap.benchmark.kernels.evolution import UNRANKED, Population, Recipe
from riskgap.benchmark.search import tuning
from riskgap.benchmark.search.annealer import Annealer, typed
from riskgap.benchmark.search.gathering import gather
from riskgap.benchmark.search.incumbents import Incumbents
from riskgap.benchmark.search.shaping import polish, shape
from riskgap.benchmark.search.thread_pair import ThreadPair
from riskgap.risk.arrays import Floats
from riskgap.risk.peak import TOP_CUT

A_LOOK = 5e5  # the work of returning to Python


class Evolution:
    def __init__(self, pair: ThreadPair, incumbents: Incumbents) -> None:
        self._pair, self._incumbents, annealer = pair, incumbents, pair.annealers[0]
        self._pace, self._recipe = annealer.pace, _recipe_for(annealer)

    def island(
        self,
        annealer: Annealer,
        warm: Floats | None,
        budget: Budget,
        gathered: Floats | None = None,
    ) -> Population:
        """A population of one thread's own. `gathered` is a flow of low direct impact."""
        pace, reported = self._pace, annealer.problem.reported
        flows, starts = [], budget.part(tuning.ISLAND_STARTS, pace.starting)
        if warm is not None:
            flows += [polish(annealer, warm, starts.part(0.25, pace.per_start)).flow, warm]
        if gathered is None:
            gathered = gather(annealer, reported, starts.part(0.15))
        for to_come in range(pace.starts_in(starts.left), 0, -1):
            share, origin = starts.part(1 / to_come), gathered if to_come % 3 else reported
            heat = max(pace.shaping_heat(share.left), tuning.START_HEAT)
            flows.append(shape(annealer, origin, share, heat).flow)
        return self.ranked(annealer, flows, budget)

    def ranked(self, annealer: Annealer, flows: Sequence[Floats], budget: Budget) -> Population:
        """A population of these flows, each after a descent, and bred while time is left."""
        members, drifts = zip(*map(annealer.as_member, [*flows, flows[-1]]), strict=True)
        values = np.array([UNRANKED] * len(flows) + [np.inf])
        population = Population(np.array(members), np.array(drifts), values)
        return self._generation(annealer, population, budget)

    def together(
        self, islands: Sequence[Population], budget: Budget, last: int = tuning.LAST_MEMBERS
    ) -> tuple[Population, bool]:
        """The population that is left, and whether it had stopped gaining in its last third.

        The worst members drop out one by one until `last` are left, so the best get the most time.
        """
        population = self._merged(islands, tuning.MEMBERS)
        count, earlier = len(population.values) - 1, np.inf
        while budget.left:
            if budget.progress < 2 / 3:
                earlier = self._incumbents.rank
            kept = round(count * min(last / count, 1) ** budget.progress)
            share = budget.part(1, self._pace.per_generation)
            both = self._pair.each(self._generation, [population] * 2, share)
            population = self._merged(both, kept)
        return population, self._incumbents.rank >= earlier * (1 - tuning.AGREEMENT)

    def _generation(self, annealer: Annealer, population: Population, budget: Budget) -> Population:
        population = Population(*(array.copy() for array in population))
        before = population.values[-1]
        while True:
            work = WORK_PER_SECOND * min(budget.left, self._pace.per_generation)
            budget.charge(annealer.evolve(population, self._recipe, work) + A_LOOK)
            if not budget.left:
                break
        if population.values[-1] < before:
            self._incumbents.offer(safest_of(population))
        return population

    def _merged(self, populations: Sequence[Population], most: int) -> Population:
        """The best member of each niche, and the safest flow of all."""
        flows, drifts, values = (
            np.concatenate([array[:-1] for array in arrays])
            for arrays in zip(*populations, strict=True)
        )
        order = np.argsort(np.where(values == UNRANKED, np.inf, values), kind="stable")
        kept: list[int] = []
        for member in order:
            distances = np.abs(flows[kept] - flows[member]).sum(axis=(1, 2, 3))
            if len(kept) < most and (distances >= self._recipe.niche).all():
                kept.append(member)
        kept += [member for member in order if member not in kept][: max(2 - len(kept), 0)]
        safest = min(populations, key=lambda one: one.values[-1])
        return Population(
            *(
                np.concatenate([ours[kept], theirs[-1:]])
                for ours, theirs in zip((flows, drifts, values), safest, strict=True)
            )
        )


def members_of(population: Population) -> list[Floats]:
    return [flow.swapaxes(1, 2).copy() for flow in population.flows[:-1]]


def safest_of(population: Population) -> Floats:
    return population.flows[-1].swapaxes(1, 2).copy()


def _recipe_for(annealer: Annealer) -> Recipe:
    objective, pace = annealer.objective, annealer.pace
    goals = objective.polishing, objective.refining, objective.refining
    return Recipe(
        graft=typed(tuning.GRAFTING._replace(lenders=pace.size)),
        shakes=tuple(map(typed, tuning.RECKLESS)),
        reckless=typed(objective.shaping._replace(temperature=1e9)),
        grafts=tuning.GRAFTED,
        swaps=tuning.SWAPPED,
        descents=tuple(map(typed, tuning.DESCENDING)),
        goals=tuple(
            typed(goal._replace(temperature=heat))
            for goal, heat in zip(goals, tuning.DESCENT_HEATS, strict=True)
        ),
        works=pace.per_descent * WORK_PER_SECOND * np.array(tuning.DESCENT_LENGTHS),
        leeways=np.array(tuning.LEEWAYS),
        niche=tuning.NICHE * float(annealer.problem.reported.sum()),
        top_cut=TOP_CUT,
        estimate_share=tuning.ESTIMATE_SHARE,
    )
