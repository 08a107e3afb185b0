"""Random numbers that belong to a pair of banks, whatever the period and the other banks.

They are hashes, and no library's generator, so that verifying gets the same ones in any release.
"""

import hashlib
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from riskgap.risk.arrays import Floats


def luck_of_draw(banks: Sequence[str], parameters: int, seed: int, draw: int) -> Floats:
    """Standard normal numbers: one for each of a model's parameters, then `luck_of_pairs`, flat.

    The first draw takes the parameters as they were fitted.
    """
    of_model = ndtri(_uniform([*map(str, range(parameters))], f"{seed} {draw} model")[0])
    return np.append(of_model * bool(draw), luck_of_pairs(banks, seed, draw))


def luck_of_pairs(banks: Sequence[str], seed: int, draw: int) -> Floats:
    """Two standard normal `[borrower, lender]`: for whether a loan exists, and for its size."""
    return ndtri([_uniform(banks, f"{seed} {draw} {purpose}") for purpose in ("loan", "size")])


def _uniform(banks: Sequence[str], key: str) -> Floats:
    """Strictly between 0 and 1."""
    digests = (hashlib.blake2b(f"{key} {bank}".encode(), digest_size=16).digest() for bank in banks)
    keys = np.frombuffer(b"".join(digests), dtype="<u8").reshape(-1, 2)
    bits = keys[:, :1] + keys[:, 1]
    # The output function of SplitMix64 (Steele, Lea and Flood, 2014).
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return ((bits >> np.uint64(12)) + 0.5) / 2.0**52
