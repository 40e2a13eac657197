"""Graphs whose rows are stored on the cluster, and the operations that algorithms use."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from pyspark.sql import DataFrame
from pyspark.sql import functions as sql

from relgraph._arrays import Counts, all_ids
from relgraph._graphs import Csr, ExplicitGraph, IdGraph, MatchingGraph, SharedGraph
from relgraph._graphs.randomness import derived_seed
from relgraph._spark.cluster import Checkpoint, Cluster, collect
from relgraph._spark.propagation import there_and_back
from relgraph._spark.set_encodings import Bits, Ranks, add_counts, counts_in

G = TypeVar("G", bound="ClusterGraph")


@dataclass(frozen=True, eq=False, kw_only=True)
class ClusterGraph(ABC):
    cluster: Cluster
    nodes: Checkpoint
    """The ids, in a column `node`. They follow the order of the keys, also in a subgraph."""
    id_count: int
    layers: tuple[Checkpoint, ...]
    """Distinct rows, each from a `source` to a `target`."""
    unit: float = 1.0

    @property
    def size(self) -> int:
        return self.nodes.count + sum(layer.count for layer in self.layers)

    @property
    def fits_driver(self) -> bool:
        return self.cluster.fits(self.size)

    @property
    def edge_list(self) -> ListedGraph | None:
        """The graph as a list of edges, if it holds one. Its degrees are then exact."""
        return None

    @property
    def walks(self) -> LayeredGraph | None:
        """The graph as layers from the starts to the ends, if it is a shared graph."""
        return None

    @abstractmethod
    def degrees(self, sketch_size: int, seed: int, draw: int = 0) -> DataFrame:
        """Each `node` with its `degree`, and bounds `least` and `most`, in multiples of `unit`."""

    @abstractmethod
    def take(self: G, nodes: Checkpoint) -> G:
        """The subgraph on these nodes."""

    @abstractmethod
    def collected(self) -> tuple[IdGraph, Counts]:
        """The graph on the driver, and the id that each of its nodes has here."""

    def _ids(self) -> Counts:
        return np.sort(collect(self.nodes.frame.select("node"))[0])


@dataclass(frozen=True, eq=False, kw_only=True)
class ListedGraph(ClusterGraph):
    """A graph whose single layer lists each edge once, with a `weight` if it is weighted."""

    first_end: int | None
    """In a bipartite or directed graph, where the ids of the ends begin."""
    directed: bool

    @property
    def edge_list(self) -> ListedGraph:
        return self

    @property
    def edges(self) -> DataFrame:
        return self.layers[0].frame

    @property
    def weighted(self) -> bool:
        return "weight" in self.edges.columns

    @property
    def links(self) -> DataFrame:
        """Each edge both ways: a `node`, the `other`, and a `weight`."""
        ways = "array(named_struct('node', source, 'other', target), "
        ways += "named_struct('node', target, 'other', source))"
        return self.edges.selectExpr(f"inline({ways})", "weight" if self.weighted else "1L weight")

    def degrees(self, sketch_size: int = 0, seed: int = 0, draw: int = 0) -> DataFrame:
        """Always exact."""
        alone = self.nodes.frame.selectExpr("node", "0L AS weight")
        sums = self.links.drop("other").union(alone).groupBy("node")
        return sums.agg(*(sql.sum("weight").alias(name) for name in ("degree", "least", "most")))

    def take(self, nodes: Checkpoint) -> ListedGraph:
        edges = among(among(self.edges, "source", nodes.frame), "target", nodes.frame)
        return replace(self, nodes=nodes, layers=(self.cluster.keep(edges),))

    def collected(self) -> tuple[ExplicitGraph, Counts]:
        ids = self._ids()
        return self.on_driver(self.edges, ids), ids

    def on_driver(self, edges: DataFrame, ids: Counts) -> ExplicitGraph:
        """Collect these edges into a local graph. `ids` are its nodes, in ascending order."""
        sources, targets, *weights = collect(edges)
        graph = ExplicitGraph.from_edges(
            np.searchsorted(ids, sources).astype(np.int32),
            np.searchsorted(ids, targets).astype(np.int32),
            len(ids),
            *weights,
        )
        is_end = None if self.first_end is None else ids >= self.first_end
        return replace(graph, unit=self.unit, is_end=is_end, directed=self.directed)


@dataclass(frozen=True, eq=False, kw_only=True)
class LayeredGraph(ClusterGraph):
    """A shared graph, as its matching graph. Every row lies on a path from a node to an end."""

    @property
    def walks(self) -> LayeredGraph:
        return self

    def degrees(self, sketch_size: int, seed: int, draw: int = 0) -> DataFrame:
        return self.sketched(sketch_size, derived_seed(seed, draw)).drop("rank", "sample")

    def sketched(self, size: int, seed: int, sample_size: int = 0) -> DataFrame:
        """The `degrees`, with each node's `rank`, and a `sample` of the ranks of its neighbours."""
        encoding = Ranks(size, self.id_count, self.nodes.count, seed, sample_size)
        return there_and_back(self.layers, self.nodes.frame.selectExpr("node", "0 label"), encoding)

    def neighbor_counts(self, chosen: Counts, labelled: DataFrame, label_count: int) -> Counts:
        """For each label and each chosen node, how many of the node's neighbours have that label.

        `labelled` gives every `node` a `label` below `label_count`. Choose at most a few thousand
        nodes, since each takes a bit in every message.
        """
        order = np.argsort(chosen)
        encoding = Bits(chosen[order])
        partial_counts = there_and_back(self.layers, labelled, encoding).groupBy("label")
        rows = partial_counts.applyInArrow(add_counts, encoding.result_schema).toArrow()
        counts = np.zeros((label_count, len(chosen)), np.int64)
        counts[np.ix_(rows["label"].to_numpy(), order)] = counts_in(rows)
        return counts

    def take(self, nodes: Checkpoint) -> LayeredGraph:
        layers = reached(self.cluster, nodes.frame, (layer.frame for layer in self.layers))
        return replace(self, nodes=nodes, layers=layers)

    def collected(self) -> tuple[SharedGraph, Counts]:
        ids = vertices = self._ids()
        levels, rows, columns = [0, len(ids)], [], []
        for layer in self.layers:
            sources, targets = collect(layer.frame)
            rows.append(np.searchsorted(vertices, sources) + levels[-2])
            vertices, places = np.unique(targets, return_inverse=True)
            columns.append(places + levels[-1])
            levels.append(levels[-1] + len(vertices))
        forward = Csr.from_pairs(
            np.concatenate(rows, dtype=np.int32),
            np.concatenate(columns, dtype=np.int32),
            (levels[-1], levels[-1]),
        )
        matching = MatchingGraph.from_forward(forward, tuple(levels), all_ids(len(vertices)))
        return SharedGraph(matching=matching), ids


def among(rows: DataFrame, column: str, nodes: DataFrame) -> DataFrame:
    """The rows whose column holds a `node` of the other frame."""
    return rows.join(nodes.selectExpr("node AS _kept"), sql.col(column) == sql.col("_kept"), "semi")


def reached(
    cluster: Cluster, nodes: DataFrame, layers: Iterable[DataFrame]
) -> tuple[Checkpoint, ...]:
    """The rows of each layer that these nodes lead to."""
    kept = []
    for layer in layers:
        kept.append(cluster.keep(among(layer, "source", nodes)))
        nodes = kept[-1].frame.selectExpr("target AS node").distinct()
    return tuple(kept)
