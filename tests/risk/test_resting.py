import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from riskgap.risk.resting import RestingLosses
from tests.support.markets import markets


@given(markets, st.integers(0, 12))
def test_from_any_round_it_finds_where_endless_rounds_would_end(market, rounds):
    leverage, first = (market.network.matrix() / market.equity).T, np.eye(market.size)
    losses = [first]
    while len(losses) < rounds + 2 or (losses[-1] != losses[-2]).any():
        losses.append(np.minimum(first + leverage @ losses[-1], 1))
    resting = RestingLosses(sparse.csr_array(leverage))
    for runs in np.array_split(np.arange(market.size), 2):
        found = resting.of(first[:, runs], losses[rounds][:, runs])
        np.testing.assert_allclose(found, losses[-1][:, runs], rtol=1e-9)
