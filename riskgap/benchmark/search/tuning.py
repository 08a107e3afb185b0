"""Every value that tunes the search. Each was found by trial, on markets of 4 to 846 banks.

No rarer stage alone gains as much as the seeds differ, but together they do gain. Without aimed
shakes, mutants, novelty, better hosts, easing and `LATER_ROUNDS`, searches of 12 s on a stream's
days end 1.8% higher, with a standard error of 0.9. Try a change on such days too.
"""

from dataclasses import dataclass

import numpy as np

from riskgap.benchmark.budget import WORK_PER_SECOND, Budget
from riskgap.benchmark.kernels.instructions import DEBTRANK, DEBTRANK2, GRAFT, SHAKE, Goal, Step
from riskgap.benchmark.kernels.vectors import LANES

# Steps. A stride takes one of its stage's steps at random: no single one suits every market.

MOST_LENDERS, MOST_BORROWERS = 70, 120  # in a block: its LP slows with the square of these
BIAS = 0.55  # lenders are drawn by this power of their lending: large ones need small partners

GATHERING = [
    Step(SHAKE, lenders, MOST_BORROWERS, shakes=7, passes=3, noise=noise)
    for lenders in (16, 50)
    for noise in (0.1, 0.3)
]
# Gathering cools from the first or, where the start is already good, from the second.
GATHERING_HEAT, GENTLE_GATHERING_HEAT, GATHERED_HEAT = 0.04, 0.015, 0.003

# A large link can move only if many lenders make room for it at once.
_LARGE = Step(SHAKE, 0, 80, shakes=8, passes=3, aimed=0.5, related=0.4, precision=1e-4)
SHAPING = [_LARGE._replace(lenders=n, noise=noise) for n in (20, 50) for noise in (0.1, 0.5, 2)]
# Coarse and local, so that the rest of the host keeps its polish.
GRAFTING = Step(GRAFT, 34, MOST_BORROWERS, passes=3, precision=1e-3)

# The charge keeps the network sparse, and so free of small loans that lower DebtRank by chance.
_SMALL = Step(SHAKE, 0, 0, related=0.3, partial=0.2, link_charge=0.6, stale=10, trust=0.3)
REFINING = [
    _SMALL._replace(lenders=n, borrowers=4 + 2 * n, noise=noise)
    for n in (3, 5, 8)
    for noise in (0.03, 0.1, 0.5)
]
# Sparser still, since every link slows the many children that are yet to be judged.
POLISHING = [step._replace(partial=0.05, link_charge=1, trust=0.5) for step in REFINING]

# In a tiny market one loan is much of a book, so the estimate can miss the optimum. A share of each
# refinement roams over all its networks by the true peak. A larger one would gather tiny loans so.
TINY, ROAMED, ROAMING_HEAT = 8, 0.8, 0.2
ROAMINGS = 3  # refinements in a row that gain nothing, after which a tiny market has settled
ROAMING = [Step(SHAKE, 4, 6, noise=3, partial=part, stale=3, trust=0) for part in (0.5, 0.95)]

# Goals.

# With all rounds in full, a large step is nearly always worse until it has been refined.
SHAPE_FOR_PEAK = Goal(DEBTRANK, rounds=4, third=0.6, price_rounds=2, blur=0.15)
POLISH_FOR_PEAK = SHAPE_FOR_PEAK._replace(price_rounds=3, blur=0.02)
REFINE_FOR_PEAK = Goal(DEBTRANK, rounds=1000, price_rounds=4, probe=0.5)
LATER_ROUNDS = 0.25  # the weight of that goal where shapes are compared
# Its cuts are drawn anew for every stride, so that no loan can settle between them or above them.
EXACT_PEAK = REFINE_FOR_PEAK._replace(top_cut=0.08)
FIRST_SECOND_ROUND = 0.6  # later rounds fade in from this, so that large links are free to move
HARDENED = 0.65  # the share of a shaping run after which its goal is no longer eased

SHAPE_FOR_DEBTRANK2 = Goal(DEBTRANK2, rounds=20, price_rounds=6, probe=0.1)
REFINE_FOR_DEBTRANK2 = SHAPE_FOR_DEBTRANK2._replace(rounds=60)
# Many rounds wipe out every bank, which leaves no slope. They are added as the loops are cut.
FIRST_DEBTRANK2_ROUNDS = 2
# Once a loop has wiped its banks out, a loan to them looks free. Early rounds show what it costs.
FORESIGHTS = (1, 1, 2, 2, 3, 1000)

# The slopes that moves follow: down the first, and not up the second. Two rounds find better moves
# than all of them do.
SWAP_GOALS = (
    Goal(DEBTRANK, rounds=2, third=0, probe=0.2),
    Goal(DEBTRANK2, rounds=60, price_rounds=10, probe=0.05),
)

# Measuring exactly, which is slow.

OFFERS = 50  # flows in a refinement; the best one stands
JUDGING = 0.08  # but they get no more than this share of its time

# Breeding.

MOST_SHAPES = 12  # from each thread: with more, each is bred too little
FEWEST_SHAPES = 3  # even if they are cut short: one or two are too much a matter of luck
FINALISTS = 4  # that are refined: the first rounds do not settle which one ends best
GRAFTING_SHARE = 0.35  # of a generation, at most
BETTER_HOSTS = 0.3  # the share of grafts in which the better parent is sure to be the host
COPY = 0.2  # of the market's volume: flows nearer than this have little to give each other
LARGEST_GROUP = 15  # of grafted lenders: a larger one rarely fits the host
CHANGED, FOCUS = 24, 0.5  # the lenders that a graft changed most, and their share of the polish
CHILD_VIGOUR = 0.6  # the share of the usual heat, so that the rest of the host keeps its polish
POLISHING_HEAT = 3.5  # times the refining heat: a graft leaves much to mend, in little time
LEADERS = 40  # the lenders that a large market also shapes on their own, and hotter
GENTLE = 0.1  # the share of the usual heat for a warm start, which was refined before


@dataclass(frozen=True)
class Trial:
    kept: float  # the share of a generation's grafts that take part
    share: float  # of the time that the generation has left
    novelty: float  # the harm that is forgiven for each unit of direct impact that a graft moved
    mutants: float = 0  # the share that are shaped a little too, for new large links
    focused: bool = True  # on the lenders that the graft changed most


TRIALS_OF_CHILDREN = (
    Trial(kept=0.42, share=0.2, novelty=0.1),
    Trial(kept=0.17, share=0.48, novelty=0.05, mutants=0.4),
    Trial(kept=0.08, share=1, novelty=0.025, focused=False),
)

# Reheating: one long annealing of a good shape, with large steps and small ones in turn.

REHEATED_LENDERS = 60  # the leading ones, which alone take the large steps in a large market
LARGE_STEPS = 0.7  # their share at first. It falls to none
# For the large steps, and as a multiple of the polishing heat for the small ones.
MILD, WARM, HOT = (0.015, 2.0), (0.035, 2.3), (0.065, 3.5)

# Tracking: a short reheating of a neighbour's benchmark on each thread, and a refinement.

TRACKING_HEATS = (0.006, 0.5), (0.03, 1.5)
SMALL_TRACKING_HEATS = (0.015, 1.0), (0.1, 3.0)  # its best shape can change from day to day
TRACKING_SHAPED, TRACKING_VIGOUR = 0.65, 0.3

# Pooling: shaping and breeding a large market in miniature, with its small banks in pools.

UNPOOLED = 80  # the leading banks. With sixteen pools they fill three batches of scenarios
POOLED_FROM, LEADING_SHARE = 150, 0.6  # the fewest banks, and the leaders' least share of business
POOLED_EXCESS = 0.3  # the share of a member's leverage above 1 that still costs it
PARTNERS = 1.5  # of an average member, in each pool that its own pool deals with
REPORTED_SHARES = 0.01, 0.2  # of the reported flow, added to a spread one until it can be fitted
# Links under the first share of the smaller bank's total then go, or else under the second.
SLIGHT_LINKS = 0.01, 0.001
SPREADING = 0.25  # the share of enlarging that comes before its reheating

# Evolving, which takes the place of shaping and breeding in a small market.

SMALL = LANES  # banks: each default then has a scenario of its own, so the true peak is cheap
MEMBERS, LAST_MEMBERS = 16, 3
ISLANDS = 0.6  # at most this share of the time, each thread has a population of its own
SMALL_EXPLAINING, SMALL_PROOF = 0.4, 0.3  # the shares of that which one or the other spends first
ISLAND_STARTS = 0.85  # the most of the rest that goes to new starts
STARTS, START_HEAT = 12, 0.08
AMPLE_TIME = 4  # times as long as a last try at the proof needs, for it to be made
GRAFTED, SWAPPED = 0.3, 0.1
_SHAKEN = SHAPING[1]._replace(shakes=1, trust=0, aimed=0)
RECKLESS = [
    _SHAKEN,
    _SHAKEN._replace(aimed=1, passes=3),
    _SHAKEN._replace(aimed=1, passes=5),
    _SMALL._replace(lenders=5, borrowers=14, noise=3, partial=0.05, link_charge=0, trust=0),
]
DESCENDING = [
    POLISHING[0]._replace(lenders=lenders, borrowers=4 + 2 * max(lenders, 3), noise=noise)
    for lenders, noise in ((2, 1), (3, 0.5), (3, 2), (4, 0.5))
]
DESCENT_HEATS = 0.02, 0.008, 0.002  # the last holds for all the later descents
DESCENT_LENGTHS = 0.6, 0.9, 1.2, 1.7, 2.2
LEEWAYS = 0.12, 0.04, 0.015, 0.005, 0.0
NICHE = 0.35  # of the market's volume
ESTIMATE_SHARE = 0.3  # the estimate is the smoother guide, and no tiny loan lowers it

# Further search. The shares are of the time that is left when each stage begins, and a pair is
# for `Pace.by_size`.

FRESH_SHAPES, FRESH_BREEDING, HOT_REHEATING = (0.23, 0.14), (0.52, 0.1), (0.0, 0.48)
CROSSING, WARM_REHEATING = (0.55, 0.4), (0.4, 0.55)
# Within the part in miniature. What crossing leaves goes to the best two shapes alone.
REDUCING, POOLED_SHAPES, POOLED_BREEDING, POOLED_CROSSING = 0.02, 0.22, 0.43, 0.73
ENLARGING, LONG_REHEATING = 0.64, 0.75
# Of the market's volume. Separate searches end about 1.5 apart, and the shapes of one under 1.
UNRELATED = 0.8
WINNERS = 6  # that a small market or a miniature keeps from one search to the next
FRUITLESS_SEARCHES = 5  # in a row, after which more search has stopped gaining

# Shares of the time that is left when each stage begins.

OPENING = 0.1  # an early result, a first bound and a start for the shapes
GATHERINGS = 5  # runs in it, besides the prover's own, unless they agree
SHAPES = 0.4  # with the moves on one thread and the proof on the other
MOVES = 0.36
PROOF, MILP_PROOF = 0.5, 0.8  # the latter where HiGHS has ample time, and so can use it
LEAST_FINISHING, MOST_FINISHING = 0.25, (0.42, 0.3)
REHEATING = 0.0, 0.55  # of the rest, after breeding
TRIALS = 0.4  # of finishing, to choose among the finalists
FINISHING_VIGOUR = 1.0, 0.5  # the share of the usual heat: more would undo a long reheating
LAST = 0.6  # the share of the usual heat for the last refinement, of the best of them

# When the search has settled.

SKETCHES_AFFORDED = 15  # with less time than this many, none is spent on testing for an easy market
AGREEMENT = 0.003  # separate searches this close have found the same network
# Where the risk is within this factor of its bound, the later rounds leave little to find, and the
# sketches need only agree roughly. Elsewhere they often agree that well on a poor network.
CALM, CALM_AGREEMENT = 1.15, 0.035
SKETCH_SHORTFALL = 0.01  # sketches that a longer refinement betters by this much were too short
STALLED = 0.01  # breeding that gains less in its last third has stopped gaining
LEAST_GENERATIONS = 20  # with fewer, no gain says nothing


@dataclass(frozen=True)
class Pace:
    """How long and how hot the runs are, by the size of the market. Times are seconds of work."""

    size: int

    @property
    def run(self) -> float:
        """What one annealing run of large blocks needs to settle."""
        return 0.004 + 3e-4 * self.size**2

    @property
    def per_sketch(self) -> float:
        """About a second, for an early result, unless the market is tiny or large."""
        return max(min(1.0, 0.1 + 8 * self.run), self.run / 15)

    @property
    def per_gathering(self) -> float:
        return 2.5e-4 * self.size**2

    @property
    def per_shape(self) -> float:
        """Where a run is long, several cut short and then bred end closer together."""
        return min(0.8 * self.run, max(2, self.run / 5))

    def shapes_in(self, seconds: float) -> int:
        shortest = max(self.per_shape / 10, min(self.per_shape, 0.6))
        fewest = min(FEWEST_SHAPES, round(seconds / shortest))
        return int(np.clip(max(round(seconds / self.per_shape), fewest), 1, MOST_SHAPES))

    @property
    def polished(self) -> float:
        """The share of a shape's time. Most lenders of a large market need only small steps."""
        return float(np.clip(self.size / 900, 0.2, 0.7))

    @property
    def grafts(self) -> int:
        """In a generation, on each thread. A large market's flows take much memory."""
        return round(24 * min(1, 350 / self.size))

    @property
    def per_brood(self) -> float:
        """A generation's time on each thread, after which the two share their shapes."""
        return float(np.clip(self.run / 4.5, 0.03, max(0.33, 0.8 * (self.size / 200) ** 1.2)))

    def per_brood_in(self, seconds: float) -> float:
        """Where breeding is short, many rough children gain more than a few polished ones."""
        return float(np.clip(seconds / 6, self.per_brood / 3, self.per_brood))

    @property
    def breeding(self) -> float:
        """Few grafts gain after about a hundred generations."""
        return min(1.5 * self.size, 120) * self.per_brood

    def by_size(self, values: tuple[float, float]) -> float:
        """The first up to 80 banks, where breeding gains most, and the second from 200.

        There a shape's short run leaves its small links far from their best, and reheating gains
        more.
        """
        return float(np.interp(self.size, (80, 200), values))

    @property
    def in_miniature(self) -> float:
        """The share of a search. The larger the market, the more it needs for enlarging."""
        return float(np.interp(self.size, (200, 800), (0.75, 0.48)))

    @property
    def further_in_miniature(self) -> float:
        """The same for a round of improving, which is longer."""
        return float(np.interp(self.size, (200, 800), (0.78, 0.63)))

    @property
    def settles_slowly(self) -> bool:
        """What a round leaves for enlarging is less than a run, so the next round goes on."""
        return self.further_search * (1 - self.further_in_miniature) * ENLARGING < self.run

    @property
    def least_for_pooling(self) -> float:
        """With less, the enlarged shape has no time to settle."""
        return 8 + 3.2e-5 * self.size**2

    @property
    def winners(self) -> int:
        """That are kept from one search to the next."""
        return max(self.grafts // 3, 2)

    @property
    def evolves(self) -> bool:
        return self.size <= SMALL

    @property
    def evolving(self) -> float:
        """What a small market needs to settle."""
        return 0.02 + 2.4 * (self.size / 13) ** 2.5

    @property
    def after_evolving(self) -> float:
        """A last refinement. In a tiny market it roams, and must be long to find the optimum."""
        return self.refining / 1.5 if self.size <= TINY else self.evolving / 30

    @property
    def evolved(self) -> float:
        """The share of a short solve that comes before that."""
        return 0.3 if self.size <= TINY else 0.95

    @property
    def telling(self) -> float:
        """In this time a search meets a safer network than the actual one, if there is any."""
        return self.evolving / 20 if self.evolves else 4 * self.run

    @property
    def last_proof(self) -> float:
        return max(0.3, self.evolving / 8)

    @property
    def per_generation(self) -> float:
        return min(self.evolving / 40, 0.1)

    @property
    def per_descent(self) -> float:
        return 1.5e-4 * (self.size / 13) ** 1.8

    @property
    def per_start(self) -> float:
        return self.run * min(0.17 * (self.size / 13) ** 1.5, 0.8)

    @property
    def starting(self) -> float:
        return STARTS * self.per_start

    def starts_in(self, seconds: float) -> int:
        return int(np.clip(round(seconds / self.per_start), 3, STARTS))

    @property
    def refining(self) -> float:
        return 0.15 + 9 * self.run

    @property
    def tracking(self) -> float:
        return min(max(0.45 * (self.size / 70) ** 1.3, min(0.015 * self.size, 0.3)), 12)

    @property
    def further_search(self) -> float:
        """One round of improving, on the clock."""
        if self.evolves:
            return min(3 * self.evolving, 60)
        return min(80 * self.run, 135)

    @property
    def further_proof(self) -> float:
        """The first round on the bounds. Each later one is twice as long as the one before."""
        return float(np.clip(self.size / 2.5, 2, 45))

    @property
    def per_moves(self) -> float:
        return 0.05 + min(2.5 * self.run, self.size / 20)

    @property
    def mutant_heat(self) -> float:
        return max(0.02 * min(1, 70 / self.size) ** 2, 0.002)

    @property
    def refining_heat(self) -> float:
        """A larger market has less time for each link."""
        return min(0.0015, 0.11 / self.size)

    def shaping_heat(self, seconds: float) -> float:
        """Heat frees the large links, but melts small ones that take time to settle again."""
        warmth = 0.08 * min(1, 70 / self.size) ** 1.4
        return float(np.clip(warmth * (seconds / self.run) ** 0.5, 0.004, 0.15))

    def refining_step(self, step: Step) -> Step:
        """Judging a step is dear in a large market, so each one there must do more."""
        growth = max(1, self.size / 100) ** 0.55
        borrowers = min(int(step.borrowers * growth**1.25), MOST_BORROWERS)
        return step._replace(lenders=int(step.lenders * growth), borrowers=borrowers)

    @property
    def peak_scenarios(self) -> int:
        """Small defaults rarely add up to a cap, so they lose little by sharing a scenario."""
        return LANES * int(np.clip(np.ceil(0.9 * self.size / LANES), 1, 5))

    @property
    def debtrank2_scenarios(self) -> int:
        """Any default can set off a loop that wipes banks out, so each counts where time allows."""
        return LANES * 8

    def stride(self, budget: Budget) -> float:
        """Work between looks from Python: enough to pay for them, and never past the budget."""
        worthwhile = max(3e6, 200 * self.size**2)
        allowed = WORK_PER_SECOND * min(budget.left, budget.length / 12)
        return min(worthwhile, allowed + 5 * self.size**2 + 1e5)
