"""What the annealing loop is told: the kind of step to take, and the goal to judge it by."""

from typing import NamedTuple

SHAKE, GRAFT = range(2)
DIRECT_IMPACT, DEBTRANK, DEBTRANK2 = range(3)


class Step(NamedTuple):
    kind: int
    lenders: int  # most in a block
    borrowers: int
    shakes: int = 1  # per block
    passes: int = 1  # LPs per shake, each with the link costs of the one before
    noise: float = 0.0  # on the log of a shaken cost
    aimed: float = 0.0  # the share of shakes that open or close one large link instead
    related: float = 0.0  # the share of lenders drawn among the partners of those already drawn
    partial: float = 0.0  # the share of steps that go only part of the way to the LP's vertex
    link_charge: float = 0.0  # per link, in temperatures: keeps out links that do nothing
    precision: float = 1e-6  # the LP skips gains under this share of the block's risk
    stale: int = 0  # accepted steps that may pass before losses are priced again
    trust: float = 0.08  # a step is dropped unmeasured if this share of its harm rules it out
    toll_noise: float = 0.0  # on the log of the turnover's price, in a plan's proposals


class Goal(NamedTuple):
    """What is minimised, and how readily a worse network is accepted."""

    measure: int
    rounds: int = 1
    second: float = 1.0  # DebtRank only: the share of a loss that is passed on in round two
    third: float = 1.0  # and in round three, which scales all the later ones too
    late: float = 1.0  # and of a loss that comes after the bank's turn in `Scenarios.turn`
    price_rounds: int = 1  # how far a loss is followed when it is priced
    foresight: int = 1000  # DebtRank2 only: the rounds of the losses that links are priced at
    probe: float = 1.0  # the loss, as a share of equity, whose onward cost gives the price
    blur: float = 0.02  # DebtRank only: losses under this are not told apart in pricing
    top_cut: float = 0.0  # if set, the true DebtRank is judged, at its worst cut up to this one
    temperature: float = 0.0
    # A plan's only. With a price on turnover, no estimated loan changes either.
    debtrank2_charge: float = 0.0  # for each unit by which its stand-in exceeds the next field
    debtrank2_limit: float = 0.0
    debtrank2_price: float = 0.0  # what proposals take a unit of the stand-in to cost
    turnover_price: float = 0.0  # for each unit by which a loan differs from the reported one
    most_turnover: float = 0.0  # no step takes the sum of those differences above this
    change_charge: float = 0.0  # for each loan that differs
