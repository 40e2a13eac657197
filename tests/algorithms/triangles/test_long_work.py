import warnings

import pytest
from graph_builders import with_costs

from relgraph import RelgraphWarning


def test_sampling_each_nodes_triangles_says_beforehand_if_it_will_take_long(db):
    graph = db.graph(
        "(SELECT range a, unnest([range % 3, 5 + range // 2]) b FROM range(600))(a, b)",
        max_fanout=999,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        graph.triangles("wedge")
    message = r"will take about [\d,]+ seconds; triangle_count"
    with with_costs(seconds_per_step=1e-3), pytest.warns(RelgraphWarning, match=message):
        graph.triangles("wedge")
