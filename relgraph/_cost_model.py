"""The constants that plans are chosen by. A call finds them as `current_job().costs`."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class CostModel:
    """Work is counted in steps. One step is meeting one neighbour on a walk through a graph."""

    seconds_per_step: float = 1e-9
    time_margin: float = 3
    """Under a time limit, work begins only if this many times its estimated time is left."""
    announced_seconds: float = 10
    """Work that has a cheaper alternative says beforehand if it will take longer."""

    # Budgets, in steps.
    affordable: float = 4e9
    """The most that `auto` spends on an exact answer: a few seconds."""
    quick: float = 1e8
    """Work below this is done exactly, since an estimate would save too little."""
    small: float = 2e6
    """Below this, peeling one node at a time is quicker than parallel rounds."""
    spare: float = 5e7
    spare_per_entry: float = 4
    """Work below the larger of these two is negligible beside loading, and is always done."""
    proof: float = 2e9
    proof_per_search: float = 5
    """`auto` may spend the larger on its bound: `proof`, or this many times the search's steps."""
    calibration: float = 5e7
    """For counting some degrees exactly, to correct the error that sketches have in common."""
    sampled_rows: float = 1e5
    """The size of the sample on which `suggest_paths` measures a path with over twice as many
    rows."""

    # Ratios of two costs.
    dwarfing: float = 20
    """Counting is given up for sketches only if it costs this many times as much."""
    hub_pruning: float = 3
    """The same for a search of hubs, where sketches only choose the nodes to count."""
    suggestion_dwarfing: float = 4
    """The same for `suggest_paths`, which measures many graphs and needs only rough sizes."""
    balancing_patience: float = 30
    """Passes by potentials give way to Greedy++ after costing as much as this many of its
    passes."""
    edge_count_passes: float = 40
    """Counting the edges may take this many passes over the stored entries, about one load's
    time."""
    passes_per_split: float = 30
    """Core numbers split a graph by level only if a walk costs more than this many counting
    passes."""

    # Prices, in steps.
    load_per_entry: float = 40
    """Loading a graph from its tables, for each entry that it stores."""
    balance_per_link: float = 1.5
    """Visiting a neighbour and sharing out the link, in a pass by potentials."""
    cut_per_edge: float = 400
    """Listing an edge and sending it through minimum cuts."""
    take_per_entry: float = 12
    """Cutting out a subgraph, for each entry that it keeps."""
    subtract_per_link: float = 1.5
    """Visiting a neighbour and lowering its count."""
    band_per_entry: float = 500
    """Finding all groups of about one density, for each entry of the graph."""
    leiden_per_link: float = 60
    """One round of the search for communities, for each entry of the adjacency matrix."""
    bit_test_per_link: float = 0.3
    """Testing whether a listed neighbour is still there."""
    wedge_test: float = 60
    """Drawing two neighbours of a start, and finding out whether they are linked."""
    tally_per_link: float = 3
    """Meeting a start and adding up what is shared with it, where the link rule needs that."""
    set_bit: float = 0.6
    """Setting a start's bit in a union of bit sets."""
    share_bit: float = 0.1
    """Sharing out a link in a vector register, whether or not its bit is set."""
    end_lookup: float = 10
    """Finding out whether a start has a certain end."""
    block_per_entry: float = 3
    """Carrying a block of bits over one entry of the matching graph, there and back."""
    queue_per_node: float = 50
    """Finding a node in the queue of one-by-one peeling."""
    balance_per_node: float = 100
    """Choosing a node's next potential."""
    triangle_per_edge: float = 25
    """Starting to look for the triangles on an edge."""
    clique_look: float = 16
    """Looking at one end of a start in the search for signed cliques, with a margin for failing."""
    clique_member: float = 3
    """One member of a signed clique, in a pass over them."""
    clique_sort: float = 10
    """The factor by which that price rises in a pass that sorts each clique."""

    # Sizes, in what their names say.
    clique_looks_per_entry: float = 64
    """The search for signed cliques stops here, since more would take too much memory."""
    cut_links: float = 2e7
    """The most links that are listed just to save time, or to split a group that is too large."""
    stacked_routes: int = 50_000
    """Many graphs are answered together if each has no more routes from a start to an end."""
    stacked_growth: float = 8
    """The most routes that those graphs may have together, for each row that was read."""
    paths_per_triple_index: int = 8
    """With at least this many paths through a table of triples, it is read once for them all."""
    unsampled_links: float = 2e5
    """A core with at most this many links is solved by listing them all, with no sampling."""
    sampled_links: float = 8
    """The links that the exact method first samples for a node whose load is half its degree."""
    largest_sample: float = 0.5
    """If a sample would exceed this share of the links, listing them all is quicker."""
    cut_links_per_group: float = 1e5
    """Nested cuts are used on a component with at most this many links per group still wanted."""
    kept_repeats: float = 2e8
    """The most repeated links that products with a vector store, to save a walk for each
    product."""
    giant_fanout: int = 128
    """An end with at least this many starts is searched for similar starts rather than walked."""
    directed_cut_edges: float = 2e6
    """The most edges that `auto` sends through minimum cuts in all, unless given a tolerance."""
    balancing_degree: float = 12
    """Below this mean number of neighbours, Greedy++ proves more than potentials do."""
    core_bits_per_link: int = 64
    """Triangle kernels give a node a row of bits if it is at most this many times its degree."""
    most_wedge_centres: tuple[int, int] = (1 << 18, 1 << 22)
    """Sampled centres on a small and on a large graph. In between, about an exact count's cost."""
    scan_batch_rows: int = 1 << 19
    """How many rows are fetched from DuckDB at a time to load a graph."""
    limit_per_batch_row: int = 2048
    """Bytes of the memory limit for each row of a batch, some of whose copies are not counted."""
    stream_batch_rows: int = 1 << 20
    """Large batches are much faster, since each stage of a stream refills the cache per batch."""
    spark_recounted_nodes: int = 4096
    """How many nodes are counted exactly, to compare the rounds that sketches estimated."""
    spark_bytes_per_part: int = 2**27
    """The most that the sets of one Spark task take up, with one set for each of its rows."""

    @property
    def small_edges(self) -> int:
        """`auto` finds the optimum of any graph with no more than so many edges."""
        return int(min(self.spare / self.cut_per_edge, 2**20))

    @property
    def round_budget(self) -> float:
        """What one of many rounds of peeling may cost."""
        return self.affordable / 8

    @property
    def finishing_budget(self) -> float:
        """What may be spent on improving an answer that is already good."""
        return self.affordable / 4

    @property
    def triangle_budget(self) -> float:
        """What an exact count of triangles may cost."""
        return self.affordable * 2.5

    def counting_budget(self, sketching_cost: float) -> float:
        """What exact counts may cost, where sketches would cost so much."""
        return max(self.affordable, self.dwarfing * sketching_cost)
