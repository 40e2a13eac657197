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
    """What an exact answer is worth: a few seconds. The properties below are shares of it."""
    quick: float = 1e8
    """Work that is not worth an estimate, or a coarser one."""
    small: float = 2e6
    """Peeling one by one is over before parallel rounds would repay their overhead."""
    spare: float = 5e7
    spare_per_entry: float = 4
    """The larger of these two is a fraction of the time of loading. It is not worth saving."""
    proof: float = 2e9
    proof_per_search: float = 5
    """`auto` spends so many steps on its bound, or so many times those of the rest of the call."""
    calibration: float = 5e7
    """Counting some degrees, to take out the error that overlapping sketches share."""
    sampled_rows: float = 1e5
    """`suggest_paths` measures a path with over twice so many rows on a sample of about so many."""

    # Ratios of two costs.
    dwarfing: float = 20
    """Counting is given up for sketches only if it costs this many times as much."""
    hub_pruning: float = 3
    """The same for a search of hubs, where sketches only choose the nodes to count."""
    suggestion_dwarfing: float = 4
    """The same for `suggest_paths`, which measures many graphs and needs only rough sizes."""
    balancing_patience: float = 30
    """Passes by potentials give way to Greedy++ once they have cost so many of its passes."""
    edge_count_passes: float = 40
    """Counting the edges may take so many passes over what is stored: about as long as loading."""
    passes_per_split: float = 30
    """Core numbers split a graph by level only if visiting it costs more than so many counts."""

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
    """How many times dearer that is in a pass that sorts each clique."""

    # Sizes, in what their names say.
    clique_looks_per_entry: float = 64
    """Signed cliques that need a longer search would take too much memory."""
    cut_links: float = 2e7
    """The most that are listed only to save time, or to look inside a group that is too large."""
    stacked_routes: int = 50_000
    """Many graphs are answered together if each has no more routes from a start to an end."""
    stacked_growth: float = 8
    """Together they may have so many routes for each row that was read."""
    paths_per_triple_index: int = 8
    """From so many paths through one table of triples, its rows are read once for them all."""
    unsampled_links: float = 2e5
    """The optimum of a core with no more than this is found by listing them all."""
    sampled_links: float = 8
    """How many the first sample for the optimum draws for a node that bears half of its links."""
    largest_sample: float = 0.5
    """The share of all the links from which listing them is the quicker way."""
    cut_links_per_group: float = 1e5
    """Nested cuts take over a part with so many for each group that is still wanted."""
    kept_repeats: float = 2e8
    """The most that products with a vector keep, in place of a walk for each product."""
    giant_fanout: int = 128
    """From so many starts on, an end is searched for similar starts rather than walked."""
    directed_cut_edges: float = 2e6
    """How many `auto` sends through minimum cuts in all, unless it is given a tolerance."""
    balancing_degree: float = 12
    """Below this mean number of neighbours, Greedy++ proves more than potentials do."""
    core_bits_per_link: int = 64
    """Triangle kernels give a node a row of bits if it is at most this many times its degree."""
    most_wedge_centres: tuple[int, int] = (1 << 18, 1 << 22)
    """On a small graph and on a large one. In between, as many as cost about an exact count."""
    scan_batch_rows: int = 1 << 19
    """How many rows are fetched from DuckDB at a time to load a graph."""
    limit_per_batch_row: int = 2048
    """Bytes of the memory limit for each row of a batch, some of whose copies are not counted."""
    stream_batch_rows: int = 1 << 20
    """Each stage of a stream warms the cache anew for each batch, so large ones are much faster."""
    spark_recounted_nodes: int = 4096
    """How many have their neighbours counted, to judge the rounds that sketches estimated."""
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
