"""What one round of improving hands to the next, as bytes that any store can keep."""

from __future__ import annotations

import io
import zlib
from dataclasses import dataclass, replace
from zipfile import BadZipFile

import numpy as np

from riskgap.risk.market import Market
from riskgap.risk.network import Network

SEARCHES_PER_PROOF = 4
_COUNTS = ("rounds", "searches", "fruitless_searches", "proofs", "proof_stalled")


@dataclass(frozen=True)
class Memory:
    rounds: int = 0  # with those that were called off, which the other counts leave out
    searches: int = 0
    fruitless_searches: int = 0  # the latest ones that gained nothing, in a row
    proofs: int = 0
    proof_stalled: bool = False
    seconds: float = 0.0  # since the last better solution
    safest: Network | None = None  # if it is safer than that solution's, though only just
    winners: tuple[Network, ...] = ()  # to breed from: of the market, or of its miniature

    @property
    def proof_is_due(self) -> bool:
        """The benchmark comes first, since it is what the gap rests on."""
        return self.searches > SEARCHES_PER_PROOF * self.proofs

    def after_search(self, gained: bool) -> Memory:
        fruitless = 0 if gained else self.fruitless_searches + 1
        return replace(self, searches=self.searches + 1, fruitless_searches=fruitless)

    def after_proof(self, gained: bool) -> Memory:
        return replace(self, proofs=self.proofs + 1, proof_stalled=not gained)

    def to_bytes(self, market: Market) -> bytes:
        networks = (*self.winners, *([] if self.safest is None else [self.safest]))
        links = [np.array(network.columns, dtype=np.float64) for network in networks]
        with io.BytesIO() as file:
            np.savez_compressed(
                file,
                market=market.digest,
                counts=[int(getattr(self, name)) for name in _COUNTS],
                seconds=self.seconds,
                winners=len(self.winners),
                banks=np.array([network.size for network in networks], dtype=np.int64),
                sizes=np.array([len(network) for network in networks], dtype=np.int64),
                links=np.hstack([np.zeros((4, 0)), *links]),
            )
            return file.getvalue()

    @classmethod
    def from_bytes(cls, stored: bytes | None, market: Market) -> Memory:
        """Empty if it is damaged or of another market: it only saves time, and proves nothing."""
        try:
            with np.load(io.BytesIO(stored or b"")) as arrays:
                if arrays["market"] != market.digest:
                    return cls()
                counts = dict(zip(_COUNTS, arrays["counts"].tolist(), strict=True))
                seconds, winners = float(arrays["seconds"]), int(arrays["winners"])
                parts = np.split(arrays["links"], np.cumsum(arrays["sizes"]), axis=1)[:-1]
                banks = arrays["banks"].tolist()
            networks = tuple(
                Network.from_links(size, borrower, lender, amount, layer)
                for size, (layer, borrower, lender, amount) in zip(banks, parts, strict=True)
            )
        except (BadZipFile, EOFError, KeyError, OSError, TypeError, ValueError, zlib.error):
            return cls()
        safest = networks[-1] if len(networks) > winners else None
        return cls(**counts, seconds=seconds, safest=safest, winners=networks[:winners])
