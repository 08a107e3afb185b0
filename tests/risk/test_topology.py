import networkx as nx
import numpy as np
import pytest

from riskgap.risk.network import Network
from riskgap.risk.topology import thresholded, topology
from tests.support.markets import random_market


@pytest.mark.parametrize(("size", "density"), [(12, 0.5), (30, 0.15), (150, 0.015)])
def test_measures_agree_with_networkx(size, density):
    network = random_market(size, size, density).network
    loans, ours = network.matrix(), topology(network)
    directed = nx.from_numpy_array(loans, create_using=nx.DiGraph)
    mutual = nx.from_numpy_array(loans + loans.T)
    assert ours["density"] == pytest.approx(nx.density(directed))
    assert ours["in_degrees"] == [degree for _, degree in directed.in_degree]
    assert ours["out_degrees"] == [degree for _, degree in directed.out_degree]
    assortativity = nx.degree_assortativity_coefficient(directed, x="in", y="out")
    assert ours["assortativity"] == pytest.approx(assortativity)
    assert ours["clustering"] == pytest.approx(nx.average_clustering(mutual))
    neighbours = nx.average_neighbor_degree(mutual, weight="weight")
    linked = [degree for bank, degree in neighbours.items() if mutual.degree[bank]]
    assert ours["nearest_neighbour_degree"] == pytest.approx(np.mean(linked))


def test_thresholding_keeps_the_fewest_links_that_make_nine_tenths():
    network = Network.from_matrix([[0, 60, 5], [30, 0, 4], [1, 0, 0]])
    assert thresholded(network).amount.tolist() == [60, 30]


def test_undefined_measures_are_absent():
    shape = topology(Network.from_matrix([[0.0]]))
    assert shape["density"] is shape["assortativity"] is shape["nearest_neighbour_degree"] is None
