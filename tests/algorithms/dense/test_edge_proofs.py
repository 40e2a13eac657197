"""Proofs of edge density by potentials, and what `auto` spends on them."""

import warnings
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from edge_oracle import assert_honest, edge_graphs, random_shared, search
from graph_builders import on_threads, with_costs
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from rule_graphs import loaded
from rule_oracle import cases

import relgraph
from relgraph._algorithms.dense.engine.potentials import Balance, balancing_passes
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.metrics.edge import outer_links
from relgraph._arrays import all_ids
from relgraph._kernels.cpu import INSTRUCTION_SETS

pytestmark = pytest.mark.kernels

NO_CUTS = {"cut_per_edge": 1e30, "balancing_degree": 0}
PATH = "(SELECT hash(i) % 1500 a, hash(i, 1) % 3000 b FROM range(30000) t(i))(a, b)"


@given(edge_graphs, st.sampled_from([None, 0.1]))
def test_every_pass_by_potentials_gives_a_true_density_and_bound(graph, surplus):
    assume(graph.node_count)
    twins, unknown = graph.merged, Dense(0.0, None, nodes=all_ids(0))
    merged = twins.graph
    balance = Balance(merged, outer_links(merged).astype(float), 0.0)
    passes = balancing_passes(merged, balance, unknown, all_ids(merged.node_count), surplus)
    for found in islice(passes, 0, 12, 2):
        assert_honest(graph, replace(found, nodes=twins.members(found.nodes)))


@pytest.mark.parametrize(("ends", "overcounts"), [(30_000, True), (3_000, False)])
def test_links_are_overcounted_only_where_few_pairs_share_a_second_end(
    monkeypatch, ends, overcounts
):
    graph, used, step = random_shared(6, 20_000, ends, 150_000), [], Balance.step
    monkeypatch.setattr(Balance, "step", lambda *given: used.append((step(*given), given[2:])[1]))
    with with_costs(quick=0, spare=0, spare_per_entry=0, cut_per_edge=1e30):
        found = search(graph, "auto")
    assert found.within(0.01)
    assert any(used) == overcounts


@given(edge_graphs)
def test_passes_alone_prove_a_tolerance(graph):
    with with_costs(**NO_CUTS):
        found = search(graph, "auto", tolerance=0.01)
    assert found.within(0.01)
    assert_honest(graph, found)


@settings(max_examples=25)
@given(cases(), st.randoms())
def test_passes_agree_with_minimum_cuts_under_every_link_rule(db, case, random):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", relgraph.RelgraphWarning)
        graph = loaded(db, case, random)
        optimum = graph.densest(method="exact").density
        with with_costs(**NO_CUTS):
            found = graph.densest(tolerance=0.01)
    assert 0.99 * found.upper_bound * (1 - 1e-9) <= found.density <= optimum * (1 + 1e-12)
    assert found.upper_bound >= optimum * (1 - 1e-12)


def test_a_proof_is_the_same_on_any_threads_and_instruction_set():
    answers = set()
    for threads in (1, 2):
        for instruction_set in range(len(INSTRUCTION_SETS)):
            with on_threads(threads, instruction_set=instruction_set):
                found = search(random_shared(5, 2000, 600, 20_000), "auto")
            answers.add((found.nodes.tobytes(), found.density, found.upper_bound))
    assert len(answers) == 1
    assert 0.99 * found.upper_bound <= found.density < found.upper_bound


@pytest.mark.parametrize("spare", [0, 1e6])
def test_a_few_passes_prove_the_default_from_counted_or_guessed_degrees(monkeypatch, spare):
    graph, steps, step = random_shared(6, 3000, 30_000, 90_000), [], Balance.step
    monkeypatch.setattr(Balance, "step", lambda *given: steps.append(step(*given)))
    with with_costs(spare=spare, spare_per_entry=0):
        found = search(graph, "auto")
    assert found.within(0.01)
    assert found.proof_cost is None
    assert 1 <= len(steps) <= 4


@pytest.mark.parametrize("sketching", [{}, {"affordable": 0, "dwarfing": 0}])
def test_a_proof_that_is_too_dear_is_left_out_and_priced_in_the_summary(db, sketching):
    with with_costs(proof=0, proof_per_search=0.01, small=0, **sketching):
        cheap, proven = db.graph(PATH).densest(), db.graph(PATH).densest(tolerance=0.01)
    assert cheap.density < 0.99 * cheap.upper_bound
    assert "tolerance=0.01 would prove it to within 1%, in under 0.1 seconds" in cheap.summary
    assert proven.density >= 0.99 * proven.upper_bound
    assert "tolerance" not in proven.summary


def test_priors_that_dwarf_the_links_leave_the_potentials_finite():
    graph = replace(random_shared(7, 60, 20, 300), priors=np.arange(60) % 2 * 1e300)
    with with_costs(**NO_CUTS), np.errstate(all="raise", under="ignore"):
        balance = Balance(graph, outer_links(graph).astype(float), 1.0)
        for _ in range(5):
            balance.step(1.0)
    assert (balance.potentials[1::2].min() - balance.potentials[::2].max()) > 0


@pytest.mark.parametrize(
    ("dataset", "path"),
    [
        ("amazon_hin", "user_item(user_id, item_id)"),
        ("soc_slashdot0902", "edges(src, dst)"),
        ("email_enron", "edges(src, dst)"),
    ],
)
def test_the_default_is_proven_on_large_public_graphs(data, dataset, path):
    with relgraph.connect(data / dataset) as db:
        best = db.graph(path).densest()
    assert best.density >= 0.99 * best.upper_bound


def test_the_summary_says_when_a_bound_tells_nothing(db):
    graph = db.graph("(SELECT hash(i) % 3000 a, hash(i, 1) % 20000 b FROM range(60000) t(i))(a, b)")
    loose = graph.densest("triangle", "sketch")
    assert f"{loose.upper_bound / loose.density:.0f} times as much, so it says" in loose.summary
    assert "says nothing" not in graph.densest().summary
