"""The message kernel against sums over all microstates, and the graph that it runs on."""

import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import drt_core as drt
from drt_core.observables import flip_rates
from drt_core.solvers.replica.equations import settle
from drt_core.solvers.replica.network import own_network
from drt_core.solvers.replica.sample import sample_network


def boltzmann_factor(model, T):
    """The equilibrium ansatz Eq. (28): d(s, h) = exp(βs(h + θ)/2)."""
    return np.exp(np.outer([-1, 1], model.fields / 2 + model.theta) / T)


def by_enumeration(model, d, rate):
    size, (a, b) = model.graph.size, model.graph.edges.T
    J = np.zeros((size, size), int)
    J[a, b] = J[b, a] = model.graph.bonds

    def bins(spins):
        return (spins + 1) // 2, J @ spins + model.reach

    def histogram(spins):
        counts = np.zeros_like(d)
        np.add.at(counts, bins(spins), 1 / size)
        return counts

    P, drift, Z = np.zeros_like(d), np.zeros_like(d), 0.0
    for spins in map(np.array, itertools.product([-1, 1], repeat=size)):
        weight, here = d[bins(spins)].prod(), histogram(spins)
        Z, P = Z + weight, P + weight * here
        for flip, w in zip(1 - 2 * np.eye(size, dtype=int), rate[bins(spins)], strict=True):
            drift += weight * w * (histogram(spins * flip) - here)
    return P / Z, drift / Z


@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.tuples(st.integers(0, 99), st.integers(-3, 3)), min_size=1, max_size=6),
    st.integers(0, 99),
)
def test_the_kernel_is_exact_on_forests(links, seed):
    rows = [(parent % (i + 1), i + 1, J) for i, (parent, J) in enumerate(links)]
    model = drt.Model.from_graph(rows, theta=0.3)
    rate = flip_rates(model, 1.3)
    d = np.random.default_rng(seed).lognormal(0, 1.5, rate.shape)
    P, drift, _ = settle(own_network(model.graph), d, rate)
    np.testing.assert_allclose([P, drift], by_enumeration(model, d, rate), atol=1e-12)


ENSEMBLES = [
    drt.diluted_ferromagnet(3, 0.2, theta=0.2),
    drt.diluted_ferromagnet(3, 0.5),
    drt.diluted_ferromagnet(4, 0.7, theta=-0.1),
    drt.Model({1: 0.95, 4: 0.05}),
    drt.Model(drt.poisson(2), {1: 0.7, -2: 0.3}, 0.1),
    drt.Model(drt.power_law(2.5), stats.uniform(0, 1)),
]


@pytest.mark.parametrize("model", ENSEMBLES, ids=repr)
def test_equilibrium_is_stationary_and_nothing_nearby_is(model):
    net, rate = sample_network(model, 1000, 0), flip_rates(model, 3.5)
    _, drift, converged = settle(net, boltzmann_factor(model, 3.5), rate)
    assert converged and np.abs(drift).max() < 1e-10
    assert np.abs(settle(net, boltzmann_factor(model, 3.0), rate)[1]).max() > 1e-4


@pytest.mark.parametrize("model", ENSEMBLES, ids=repr)
def test_the_stand_in_has_the_ensembles_degrees_and_bonds(model):
    net, (steps, shares) = sample_network(model, 4000, 0), model.bond_law
    degrees = np.diff(net.start)
    law = np.bincount(degrees, net.weight, model.degree_law.size)
    np.testing.assert_allclose(law, model.degree_law, atol=5e-4)
    ends = net.weight.repeat(degrees)
    np.testing.assert_array_equal(ends, ends[net.reverse])
    found = [ends[net.bond == J].sum() / ends.sum() for J in steps]
    np.testing.assert_allclose(found, shares, atol=2e-3)


@pytest.mark.parametrize("seed", range(3))
def test_loops_branches_and_full_blocks_against_plain_belief_propagation(seed):
    """At the Boltzmann d a message is one field u, which a few lines of numpy iterate."""
    rng, T = np.random.default_rng(seed), 3.0
    ends = np.array(nx.gnm_random_graph(400, 450, seed=seed).edges)
    J = rng.choice([-1, 1, 2], len(ends))
    model = drt.Model.from_graph(np.column_stack([ends, J]), theta=0.4, size=400)
    u = np.zeros((2, len(ends)))  # felt at each end of each edge
    for _ in range(300):
        h = 0.4 + np.bincount(ends.T.ravel(), u.ravel(), 400)
        u = T * np.arctanh(np.tanh(J / T) * np.tanh((h[ends.T] - u)[::-1] / T))
    P, _, converged = settle(
        own_network(model.graph), boltzmann_factor(model, T), flip_rates(model, T)
    )
    assert converged and P[1].sum() - P[0].sum() == pytest.approx(np.tanh(h / T).mean(), abs=1e-9)
