"""What the compiled evolution is told: how to make a child, and the rule to rank it by."""

import numpy as np

from riskgap.benchmark.budget import WORK_PER_SECOND
from riskgap.benchmark.kernels.evolution import Recipe
from riskgap.benchmark.kernels.instructions import Goal
from riskgap.benchmark.kernels.ranking import Rule
from riskgap.benchmark.search import tuning
from riskgap.benchmark.search.annealer import Annealer, typed
from riskgap.benchmark.search.objectives import OTHER_CUTS, OTHER_MARGIN
from riskgap.risk.peak import CUTS, PEAK_MARGIN

# Shares of each margin, so that what passes here also passes the exact verdict.
IN_SINGLE_PRECISION, BY_THE_STAND_IN = 0.95, 0.8


def rule_for(annealer: Annealer) -> Rule:
    allowed = 1 + BY_THE_STAND_IN * (annealer.objective.debtrank2_allowed - 1)
    return Rule(
        cuts=np.array(CUTS[1:]),
        peak_margin=IN_SINGLE_PRECISION * PEAK_MARGIN,
        top_cut=OTHER_CUTS[-1],
        any_cut_margin=IN_SINGLE_PRECISION * OTHER_MARGIN,
        debtrank2_limit=allowed * annealer.reported_stand_in,
        estimate_share=tuning.ESTIMATE_SHARE,
        fine=tuning.FINE,
    )


def recipe_for(annealer: Annealer, rule: Rule) -> Recipe:
    objective, pace = annealer.objective, annealer.pace
    charge = tuning.STEEP * objective.actual / rule.debtrank2_limit

    def plain_and_charged(goal: Goal, heat: float) -> tuple[Goal, Goal]:
        goal = goal._replace(temperature=heat)
        charged = goal._replace(
            debtrank2_charge=charge,
            debtrank2_limit=0.998 * rule.debtrank2_limit,
            debtrank2_price=tuning.EVEN_STEERING * charge,
        )
        return typed(goal), typed(charged)

    goals = objective.polishing, objective.refining, objective.refining
    return Recipe(
        graft=typed(tuning.GRAFTING._replace(lenders=pace.size)),
        shakes=tuple(map(typed, tuning.RECKLESS)),
        reckless=typed(objective.shaping._replace(temperature=1e9)),
        grafts=tuning.GRAFTED,
        swaps=tuning.SWAPPED,
        descents=tuple(map(typed, tuning.DESCENDING)),
        goals=tuple(map(plain_and_charged, goals, tuning.DESCENT_HEATS)),
        works=pace.per_descent * WORK_PER_SECOND * np.array(tuning.DESCENT_LENGTHS),
        leeways=np.array(tuning.LEEWAYS),
        niche=tuning.NICHE * float(annealer.problem.reported.sum()),
    )
