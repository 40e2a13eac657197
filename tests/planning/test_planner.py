"""The choice of a plan, what is said about it, and options that it does not follow."""

import logging
import re
import warnings
from typing import get_args

import numpy as np
import pytest
from edge_oracle import assert_honest, random_shared
from graph_builders import explicit, plain_graphs, shared, with_costs
from hypothesis import given

from relgraph import RelgraphError, RelgraphWarning
from relgraph._algorithms.degrees import edge_count
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.metrics.edge import EdgeDensity
from relgraph._algorithms.dense.planner import DENSEST, describe_plan, find_densest
from relgraph._functions.dense_options import Method, metric_and_search
from relgraph._planning.planner import Options, Planner, Strategy, Task

PATH = "(SELECT a % 12 a, b FROM range(30) t(a), range(14) u(b) WHERE (a + 2 * b) % 5 = 0)(a, b)"
EDGE_STRATEGIES = [name for name in DENSEST.strategies if name.startswith("edges")]


def priced(name, cost, budget, **others):
    limit = None if budget is None else lambda task: budget
    return Strategy(name, {"auto": ()}, lambda _: name, cost=lambda _: cost, budget=limit, **others)


@pytest.mark.parametrize(
    ("strategies", "chosen"),
    [
        ([priced("a", 5, 5), priced("b", 1, 5)], "a"),
        ([priced("a", 6, 5), priced("b", 9, 5)], "b"),
        ([priced("a", 6, None), priced("b", 1, 5)], "a"),
        ([priced("a", 6, 5), priced("b", 1, 5, supports=lambda _: False)], "a"),
    ],
)
def test_the_first_strategy_within_its_budget_runs_or_else_the_last(strategies, chosen):
    assert Planner("test", *strategies).run(Task(explicit([]), Options())) == chosen


@pytest.mark.parametrize("name", EDGE_STRATEGIES)
@given(plain_graphs(7))
def test_every_strategy_for_edges_is_honest_when_it_is_forced(name, graph):
    method = next(iter(DENSEST.strategies[name].methods))
    assert_honest(graph, find_densest(graph, EdgeDensity(), Search(method), name))


@pytest.mark.parametrize(
    ("graph", "constants", "name"),
    [
        (shared([(0, 0), (1, 0)]), {}, "edges, small graph"),
        (shared([(0, 0), (1, 0)]), {"spare": 0}, "edges, one by one and a proof"),
        (explicit([(0, 1)]), {"spare": 0, "small": 0}, "edges, coarse rounds"),
        (shared([(0, 0), (1, 0)]), {"spare": 0, "small": 0}, "edges, fine rounds"),
        (
            random_shared(1, 50, 20, 200),
            {"small": 0, "affordable": 0, "dwarfing": 0},
            "edges, sketched rounds",
        ),
    ],
)
def test_the_plan_that_is_described_is_the_one_that_runs(caplog, graph, constants, name):
    with with_costs(**constants), caplog.at_level(logging.DEBUG, "relgraph.plan"):
        described = describe_plan(graph)
        find_densest(graph, EdgeDensity(), Search())
    assert DENSEST.strategies[name].description in described
    assert [f": {name}, about" in message for message in caplog.messages] == [True]


def test_a_call_plans_by_the_cost_model_of_the_job_that_it_is_made_in(db):
    with with_costs(affordable=0, dwarfing=0, small=0):
        assert "on sketches" in db.graph(PATH).explain().plan


def test_the_estimated_time_follows_the_cost_model():
    def minutes(seconds_per_step):
        with with_costs(seconds_per_step=seconds_per_step):
            text = describe_plan(shared([(0, 0), (1, 0), (1, 1), (2, 1)]))
        return float(re.search(r"about ([\d,]+) minutes", text)[1].replace(",", ""))

    assert minutes(100) == 10 * minutes(10)


@pytest.mark.parametrize(
    "metric",
    [
        {},
        {"metric": "triangle"},
        {"metric": "p_mean", "p": 2},
        {"metric": "p_mean", "p": 0.5},
        {"metric": "size_power", "alpha": 1.5},
    ],
)
def test_auto_counts_where_nothing_is_affordable_and_sketches_do_not_apply(metric):
    measure, search = metric_and_search(**{"metric": "edge", **metric})
    pairs = [(a, b) for a in range(4) for b in range(2)] + [(4, 0), (4, 2), (5, 2)]
    with with_costs(affordable=0, dwarfing=0, small=0):
        found = find_densest(shared(pairs, min_shared=2), measure, search)
    assert (found.nodes.tolist(), found.estimated) == ([0, 1, 2, 3], False)


@pytest.mark.parametrize("min_shared", [1, 2])
@pytest.mark.parametrize("seed", range(3))
def test_a_sample_of_nodes_estimates_the_edges(seed, min_shared):
    rng = np.random.default_rng(seed)
    pairs = np.stack((rng.integers(0, 3000, 12_000), rng.zipf(1.3, 12_000) % 500), axis=1)
    graph = shared(pairs.tolist(), min_shared=min_shared)
    exact, estimated = edge_count(graph)
    assert not estimated
    with with_costs(affordable=0, edge_count_passes=0, quick=0):
        assert edge_count(graph) == (pytest.approx(exact, rel=0.1), True)


def test_explain_estimates_the_edges_in_time_windows_on_a_giant_end(db):
    path = "(SELECT range a, 0 b, range t FROM range(100000))(a, b, t)"
    explained = db.graph(path, within=50_000).explain()
    assert explained.estimated
    assert explained.edges == pytest.approx(100_000**2 * 3 / 8, rel=0.01)


@pytest.mark.parametrize("rule", [{"min_shared": 2}, {"link_weight": "jaccard", "min_weight": 0.5}])
def test_explain_counts_the_edges_among_giant_ends_or_else_estimates_them(db, rule):
    # Everybody has one of 2 and one of 3 giant ends, and a small end that prevents twins.
    ends = "unnest([range % 2, 2 + range % 3, 10 + range // 2]) b"
    explained = db.graph(f"(SELECT range a, {ends} FROM range(120000))(a, b)", **rule).explain()
    assert explained.estimated == ("min_weight" in rule)
    assert explained.edges == pytest.approx(6 * 20_000 * 19_999 / 2, rel=0.01)
    assert "on exact degrees" in explained.plan


def ignored_options(db, call, kind="shared", graph=None, **options):
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always", RelgraphWarning)
        getattr(db.graph(PATH, kind=kind, **(graph or {})), call)(**options)
    return {str(w.message).split()[0] for w in seen if " has no effect " in str(w.message)}


SKETCHES = {"seed": 1, "sketch_size": 16, "sketches": 2}
SAMPLING = {"seed": 1, "tolerance": 0.2}
BATCH = {"method": "batch", "epsilon": 0.5, "refine": False}


@pytest.mark.parametrize("call", ["degrees", "hubs"])
@pytest.mark.parametrize("method", ["auto", "exact", "sketch"])
@pytest.mark.parametrize("kind", ["shared", "undirected"])
def test_the_options_of_sketches_draw_a_warning_where_none_can_be_made(db, call, method, kind):
    sketching = method == "sketch" or (method, kind) == ("auto", "shared")
    ignored = ignored_options(db, call, kind, method=method, **SKETCHES)
    assert ignored == (set() if sketching else set(SKETCHES))


@pytest.mark.parametrize(
    ("call", "options", "ignored"),
    [
        ("degrees", {"graph": {"min_shared": 2}, **SKETCHES}, set(SKETCHES)),
        ("is_hub", {"node": 1, "method": "exact", "seed": 1}, {"seed"}),
        ("hubs", {"graph": {"link_weight": "count"}, "by": "h_index", **SKETCHES}, {"link_weight"}),
        ("triangle_count", {"method": "exact", **SAMPLING}, set(SAMPLING)),
        ("triangle_count", SAMPLING, set()),
        ("triangle_count", {"kind": "undirected", **SAMPLING}, {"seed"}),
        ("triangle_count", {"method": "doulion", "keep": 0.5, **SAMPLING}, {"tolerance"}),
        ("triangle_count", {"method": "hybrid", "keep": 0.5, **SAMPLING}, set()),
        ("triangles", {"method": "exact", **SAMPLING}, set(SAMPLING)),
        ("triangles", {"method": "wedge", **SAMPLING}, set()),
        ("clusters", {"seed": 1}, {"seed"}),
        ("clusters", {"method": "spectral", "seed": 1}, set()),
        ("densest", {"seed": 1, "epsilon": 0.5}, {"epsilon"}),
        ("densest", {"kind": "undirected", "seed": 1, "epsilon": 0.5}, {"seed"}),
        ("densest", {"kind": "directed", "seed": 1, "delta": 3}, {"seed"}),
        ("densest", {"method": "exact", "seed": 1, "tolerance": 0.1}, {"seed"}),
        ("densest", {"method": "sparsify", "epsilon": 2, "edges_per_node": 3}, {"epsilon"}),
        ("densest", {"metric": "p_mean", "p": 2, **BATCH}, set()),
        ("densest", {"metric": "p_mean", "p": 0.5, **BATCH}, {"epsilon", "refine"}),
        ("densest", {"metric": "size_power", "alpha": 2, **BATCH}, {"epsilon", "refine"}),
        (
            "densest",
            {"metric": "triangle", "method": "sketch", "min_sketch_size": 2, **SKETCHES},
            set(),
        ),
        (
            "densest",
            {"kind": "undirected", "method": "stream", "containing": 1, "edge_count": 9},
            {"edge_count"},
        ),
        ("dense_subgraphs", {"method": "peel", "seed": 1}, {"seed"}),
        ("dense_subgraphs", {"delta": 3}, {"delta"}),
    ],
)
def test_an_option_that_nothing_follows_draws_a_warning(db, call, options, ignored):
    assert ignored_options(db, call, **options) == ignored


@pytest.mark.parametrize(
    ("option", "value", "methods"),
    [
        ("epsilon", 0.5, "auto batch sample stream sparsify"),
        ("delta", 3, "auto batch peel sample stream"),
        ("edges_per_node", 3, "sample stream sparsify"),
        *((name, 5, "stream sparsify") for name in ("assume_shuffled", "edge_count", "node_count")),
        ("sampling", "paper", "stream"),
        *((name, False, "batch") for name in ("global_pruning", "local_pruning", "refine")),
        *((name, 5, "sketch") for name in ("sketch_size", "min_sketch_size", "sketches")),
        ("tolerance", 0.1, "auto batch peel exact greedy++"),
        ("time_limit", 1, "auto batch peel greedy++"),
        ("passes", 3, "greedy++"),
    ],
)
def test_each_method_of_densest_refuses_the_options_of_the_others(option, value, methods):
    for method in get_args(get_args(Method)[0]):
        search = Search(method, **{option: value})
        if method in methods.split():
            DENSEST.refuse_foreign(search)
        else:
            refusal = re.escape(f'{option} does not apply to method="{method}"')
            with pytest.raises(RelgraphError, match=refusal):
                DENSEST.refuse_foreign(search)


@pytest.mark.parametrize(
    "rule",
    [
        {"within": 20},
        {"link_weight": "jaccard", "min_weight": 0.3},
        {"within": 60, "min_shared": 2},
    ],
)
def test_every_method_follows_a_link_rule_or_names_one_that_does(db, rule):
    rows = "SELECT range % 14 a, range * range % 11 b, range * 37 % 100 t FROM range(60)"
    graph = db.graph(f"({rows})(a, b, t)", **rule)
    db.register("links", graph.edges().to_arrow_table())
    weight = "weight" if "link_weight" in rule else None
    listed = db.graph("links(a, b)", kind="undirected", weight=weight)
    for metric in ("edge", "triangle"):
        optimum = listed.densest(metric, "exact").density
        assert graph.densest(metric, "exact").density == pytest.approx(optimum)
        for method in ("auto", "peel", "batch", "sparsify"):
            best = graph.densest(metric, method)
            assert 0 < optimum / 4 <= best.density <= optimum * (1 + 1e-6)
            assert best.upper_bound >= optimum * (1 - 1e-6)
    for method in ("sketch", "sample"):
        with pytest.raises(RelgraphError, match='use method="auto"'):
            graph.densest(method=method)
