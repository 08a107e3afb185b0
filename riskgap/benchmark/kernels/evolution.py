"""Breeding in a small market, where a child takes less time than a few calls from Python.

Every step is judged by the estimate, so no loan is placed to shelter. Only whole networks are
ranked by their true DebtRank, at its worst cut.
"""

from typing import NamedTuple

import numpy as np

from riskgap.benchmark.kernels.annealing import Checkpoint, anneal
from riskgap.benchmark.kernels.block import Block, Workspace
from riskgap.benchmark.kernels.block_lp import BlockLp
from riskgap.benchmark.kernels.compilation import inner, kernel
from riskgap.benchmark.kernels.instructions import DEBTRANK, Goal, Step
from riskgap.benchmark.kernels.propagation import debtrank_at_cut, estimate
from riskgap.benchmark.kernels.scenarios import Loans, Scenarios
from riskgap.risk.arrays import Floats, Indices

UNRANKED = -1.0  # the value of a member that has yet to descend

Rooms = tuple[Workspace, Loans, Scenarios, BlockLp, Block, Checkpoint]


class Population(NamedTuple):
    """The last place is no member's: it holds the flow of least rank, and that rank."""

    flows: Floats  # [member, layer, lender, borrower]
    drifts: Floats
    values: Floats


class Recipe(NamedTuple):
    """How a child is made: one reckless step, and then descents for as long as it keeps up."""

    graft: Step
    shakes: tuple[Step, ...]
    reckless: Goal
    grafts: float  # the share of children that take some books from another member
    swaps: float  # and of those in which two banks change places; the rest are shaken
    descents: tuple[Step, ...]
    goals: tuple[Goal, ...]  # by descent
    works: Floats  # by descent
    leeways: Floats  # how far a child may be behind its rival after each
    niche: float  # flows nearer than this compete with each other, which keeps the rest varied
    top_cut: float  # a flow's rank is its greatest DebtRank at any cut up to this
    estimate_share: float  # the estimate's weight in a flow's value; the rank has the rest


@kernel
def evolve(
    rooms: Rooms,
    pools: Indices,
    population: Population,
    recipe: Recipe,
    rng: np.random.Generator,
    budget: int,
) -> int:
    """Make children for `budget` work, and at least one. Returns the work."""
    space, loans, scenarios, _, _, _ = rooms
    values, count, work, host = population.values, len(population.values) - 1, 0, 0
    child, drift = np.empty_like(space.flow), np.empty_like(space.drift)
    everyone = np.empty((len(pools), len(space.equity)), np.int64)
    for layer in range(len(pools)):
        for bank in range(len(space.equity)):
            everyone[layer, bank] = bank
    while work <= budget:
        host = _next_host(values, rng)
        _copy(population.flows[host], space.flow)
        _copy(population.drifts[host], space.drift)
        is_new = values[host] == UNRANKED
        if is_new:
            values[host] = np.inf
        elif _guided(space, population, host, recipe, rng):
            for _ in range(2 * len(pools) - 1):  # each takes a layer of its own choice
                work += anneal(*rooms, everyone, recipe.graft, recipe.reckless, rng, np.int64(0))[1]
        else:
            shake = recipe.shakes[int(rng.random() * len(recipe.shakes))]
            work += anneal(*rooms, pools, shake, recipe.reckless, rng, np.int64(0))[1]
        least, rival = np.inf, host
        for done in range(len(recipe.works)):
            goal = recipe.goals[min(done, len(recipe.goals) - 1)]
            step = recipe.descents[int(rng.random() * len(recipe.descents))]
            work += anneal(*rooms, pools, step, goal, rng, int(recipe.works[done]))[1]
            if done < 2 and not is_new:
                rival = _rival(population, space.flow, recipe.niche)
                work += count * space.flow.size
            bar = values[rival] * (1 + recipe.leeways[done])
            value, rank, spent = _ranked(loans, scenarios, recipe, bar)
            work += spent
            if rank < values[count]:
                _place(population, count, space.flow, space.drift, rank)
            if value < least:
                least = value
                _copy(space.flow, child)
                _copy(space.drift, drift)
            if least > bar:
                break
        if least < values[rival]:
            _place(population, rival, child, drift, least)
    return work


@inner
def _ranked(
    loans: Loans, scenarios: Scenarios, recipe: Recipe, bar: float
) -> tuple[float, float, int]:
    """The flow's value, its rank and the work. Both are infinite once the value is over `bar`."""
    estimated, work = estimate(loans, scenarios, recipe.goals[-1], np.bool_(False))
    if recipe.goals[-1].measure != DEBTRANK:
        return estimated, estimated, work
    base, share = recipe.estimate_share * estimated, 1 - recipe.estimate_share
    rank, more = debtrank_at_cut(loans, scenarios, 0.0)
    work += more
    for lender in range(len(loans.held)):
        for loan in range(loans.held[lender]):
            if base + share * rank > bar:
                return np.inf, np.inf, work
            size = loans.leverage[lender, loan]
            if size < recipe.top_cut:
                risk, more = debtrank_at_cut(loans, scenarios, 1.00001 * size)
                rank, work = max(rank, risk), work + more
    return base + share * rank, rank, work


@inner
def _next_host(values: Floats, rng: np.random.Generator) -> int:
    for member in range(len(values) - 1):
        if values[member] == UNRANKED:
            return member
    return int(rng.random() * (len(values) - 1))


@inner
def _guided(
    space: Workspace, population: Population, host: int, recipe: Recipe, rng: np.random.Generator
) -> bool:
    """Whether this child heads for another flow. If so, that is left in `space.guide`."""
    size, count, way = len(space.equity), len(population.values) - 1, rng.random()
    if way >= recipe.grafts + recipe.swaps:
        return False
    donor = population.flows[(host + 1 + int(rng.random() * (count - 1))) % count]
    share, one, other = 0.15 + 0.45 * rng.random(), -1, -1
    if way >= recipe.grafts:
        share, one = 0.0, int(rng.random() * size)
        other = (one + 1 + int(rng.random() * (size - 1))) % size
    for lender in range(size):
        source = donor if rng.random() < share else space.flow
        row = other if lender == one else one if lender == other else lender
        for layer in range(len(source)):
            scale = space.totals[layer, 1, lender] / (space.totals[layer, 1, row] + 1e-100)
            for borrower in range(size):
                column = other if borrower == one else one if borrower == other else borrower
                space.guide[layer, lender, borrower] = scale * source[layer, row, column]
    return True


@inner
def _rival(population: Population, flow: Floats, niche: float) -> int:
    """The nearest member, if one is in the flow's niche, and else the worst."""
    nearest, worst, values = -1, 0, population.values
    for member in range(len(values) - 1):
        other, distance = population.flows[member], 0.0
        for layer in range(len(flow)):
            for lender in range(flow.shape[1]):
                for borrower in range(flow.shape[1]):
                    distance += abs(flow[layer, lender, borrower] - other[layer, lender, borrower])
        if distance < niche:
            nearest, niche = member, distance
        if values[member] > values[worst]:
            worst = member
    return worst if nearest < 0 else nearest


@inner
def _place(population: Population, member: int, flow: Floats, drift: Floats, value: float) -> None:
    _copy(flow, population.flows[member])
    _copy(drift, population.drifts[member])
    population.values[member] = value


@inner
def _copy(source: Floats, target: Floats) -> None:
    for first in range(source.shape[0]):
        for second in range(source.shape[1]):
            for third in range(source.shape[2]):
                target[first, second, third] = source[first, second, third]
