"""What a walk is told: the kind of step to take, and the goal to judge it by."""

from typing import NamedTuple

SHAKE, GRAFT, SHIELD = range(3)


class Step(NamedTuple):
    kind: int
    lenders: int  # most in a block
    borrowers: int
    shakes: int = 1  # per block
    passes: int = 1  # LPs per shake
    noise: float = 0.0  # on the log of a shaken cost
    partial: float = 0.0  # the share of steps that go only part of the way to the LP's vertex
    link_charge: float = 0.0  # per link, in temperatures: keeps out links that do nothing
    precision: float = 1e-6  # the LP skips gains under this share of the block's risk


class Goal(NamedTuple):
    """What is minimised, and how readily a worse network is accepted."""

    second: float  # weight of DebtRank's second round; the first has 1
    later: float  # weight of the rounds after it
    dust: float = 0.0  # links under this share of equity are charged for but pass no loss on
    dust_charge: float = 0.0  # each such link costs this much more, in links of the dust size
    debtrank2_charge: float = 0.0  # for each unit by which its stand-in exceeds the next field
    debtrank2_limit: float = 0.0
    temperature: float = 0.0
