"""What `rings` finds beside `dense_subgraphs` and connected components, and what it costs.

Rings are planted in the demo's marketplace, or in a scenario. That is a Python file with a
dataclass `World(accounts, rings_per_shape)` and a function `create(connection, seed, world)`, which
makes the tables of `--path` and `--created`, and `truth(node, ring, shape)`.
"""

from __future__ import annotations

import runpy
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import mean

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import relgraph
from benchmarks.harness import DATA, arguments, peak_bytes, print_table, timed
from relgraph._api.cli import marketplace

SHOP_PATH = (
    "logins(account, device, ts) | logins(account, ip, ts) | cards(account, card)"
    " | addresses(account, address) | orders(account, promo, ts)"
)
RINGS_PER_SHAPE, LISTED, SMALL_FANOUT, MATCH = 15, 100, 20, 0.7
LABELLED = {
    "bitcoin_otc": ("edges(src, dst, time)", "FROM labels", 100),
    "amazon_spam": ("review(user_id, item_id)", "FROM labels", 500),
    "yelpchi": (
        "review(user_id, product_id)",
        "SELECT user_id, max(is_spam) FROM review GROUP BY 1",
        500,
    ),
}
"""Each data set's path, its labels, and how many of the first accounts are judged."""

Groups = list[list[int]]


@dataclass(frozen=True)
class Worlds:
    scenario: Path | None
    path: str
    created: str
    folder: Path | None

    def make(self, accounts: int, seed: int, per_shape: int = RINGS_PER_SHAPE) -> relgraph.Database:
        name = f"{self.scenario.stem if self.scenario else 'market'}_{accounts}_{seed}_{per_shape}"
        file = self.folder and self.folder / f"{name}.duckdb"
        made, db = file and file.exists(), relgraph.connect(file)
        if self.scenario and not made:
            code = runpy.run_path(str(self.scenario))
            code["create"](db.connection, seed, code["World"](accounts, rings_per_shape=per_shape))
        elif not made:
            rings = per_shape * len(marketplace.SHAPES)
            for table, rows in marketplace.marketplace(accounts, rings, seed=seed).items():
                db.register("made", rows)
                db.sql(f"CREATE TABLE {'truth' if table == 'planted' else table} AS FROM made")
        return db


def listed(relation: object, rank: str) -> Groups:
    lists = relation.aggregate(f"{rank}, list(node ORDER BY node)").order(rank).fetchall()
    return [nodes for _, nodes in lists]


def pair_queries(path: str) -> list[str]:
    """For each path, which is one plain step here, its distinct pairs."""
    steps = (step.strip(" )").split("(") for step in path.split("|"))
    return [
        f"SELECT DISTINCT {start} AS s, {end} AS e FROM {table} WHERE e IS NOT NULL"
        for table, columns in steps
        for start, end, *_ in [columns.split(",")]
    ]


def components(db: relgraph.Database, path: str, max_fanout: int) -> Groups:
    """The largest sets of starts that are connected by ends of at most this fan-out."""
    pairs = " UNION ALL ".join(
        f"SELECT s, min(s) OVER end_ AS first FROM ({query}) WINDOW end_ AS (PARTITION BY e) "
        f"QUALIFY count(*) OVER end_ <= {max_fanout}"
        for query in pair_queries(path)
    )
    keys, ids = np.unique(list(db.sql(pairs).fetchnumpy().values()), return_inverse=True)
    links = coo_array((np.ones(ids.size // 2), tuple(ids.reshape(2, -1))), (len(keys), len(keys)))
    labels = connected_components(links, directed=False)[1]
    largest = np.argsort(-np.bincount(labels), kind="stable")[:LISTED]
    return [keys[labels == label].tolist() for label in largest]


def methods(
    db: relgraph.Database, path: str, created: str | None
) -> dict[str, Callable[[], Groups]]:
    def dense(**options: int) -> Groups:
        return listed(db.graph(path, **options).dense_subgraphs(LISTED), "subgraph")

    timed_rings = {"`rings`": lambda: listed(db.graph(path).rings(created=created), "ring")}
    if created:
        timed_rings["`rings` without `created`"] = lambda: listed(db.graph(path).rings(), "ring")
    return timed_rings | {
        "`dense_subgraphs`": dense,
        f"`dense_subgraphs`, `max_fanout={SMALL_FANOUT}`": lambda: dense(max_fanout=SMALL_FANOUT),
        f"Components, fan-out up to {SMALL_FANOUT}": lambda: components(db, path, SMALL_FANOUT),
    }


def judged(db: relgraph.Database, groups: Groups) -> tuple[Counter[str], float]:
    """The rings found of each shape, and the share of listed accounts that are in a ring."""
    rings = db.sql("SELECT shape, list(node) FROM truth GROUP BY ring, shape").fetchall()
    sets = [set(group) for group in groups]
    found = Counter(
        shape
        for shape, ring in rings
        if any(
            2 * len(group.intersection(ring)) >= MATCH * (len(ring) + len(group)) for group in sets
        )
    )
    everyone = set().union(*sets)
    guilty = everyone.intersection(node for _, ring in rings for node in ring)
    return found, len(guilty) / max(len(everyone), 1)


def planted_rows(worlds: Worlds, accounts: int, seeds: int, peers: bool) -> Iterator[list[object]]:
    results: dict[str, list[tuple[Counter[str], float]]] = {}
    for seed in range(seeds):
        with worlds.make(accounts, seed) as db:
            for name, method in methods(db, worlds.path, worlds.created).items():
                if name.startswith("`rings`") or (peers and not seed):
                    results.setdefault(name, []).append(judged(db, method()))
    for name, runs in results.items():
        totals, shares = [found.total() for found, _ in runs], [share for _, share in runs]
        fewest = [min(found[shape] for found, _ in runs) for shape in marketplace.SHAPES]
        yield [name, len(runs), float(mean(totals)), min(totals), *fewest, f"{min(shares):.1%}"]


def innocent_rows(worlds: Worlds, accounts: int, seeds: int) -> Iterator[list[object]]:
    for seed in range(seeds):
        with worlds.make(accounts, seed, 0) as db:
            found = db.graph(worlds.path).rings(created=worlds.created)
            yield [
                seed,
                *(len(listed(rows, "ring")) for rows in (found, found.filter("by_chance < 0.05"))),
            ]


def labelled_rows() -> Iterator[list[object]]:
    for data_set, (path, labels_sql, first) in LABELLED.items():
        with relgraph.connect(DATA / data_set) as db:
            labels = dict(db.sql(labels_sql).fetchall())
            results = {name: method() for name, method in methods(db, path, None).items()}
            for name, groups in results.items():
                # A group that does not fit counts in proportion, so the order within it is no help.
                left, bad, good = first, 0.0, 0.0
                for group in groups:
                    share, known = min(left / len(group), 1), Counter(map(labels.get, group))
                    bad, good = bad + share * known[True], good + share * known[False]
                    left -= min(left, len(group))
                yield [data_set, name, first - left, round(bad), round(good)]


def associate_rows(draws: int = 5, top: int = 500) -> Iterator[list[object]]:
    for data_set in ("amazon_spam", "yelpchi"):
        path, labels_sql, _ = LABELLED[data_set]
        with relgraph.connect(DATA / data_set) as db:
            labels, graph = dict(db.sql(labels_sql).fetchall()), db.graph(path)
            bad, shares = sorted(node for node, is_bad in labels.items() if is_bad), []
            for draw in range(draws):
                known = np.random.default_rng(draw).choice(bad, len(bad) // 10, replace=False)
                found = graph.associates(known.tolist(), top).fetchall()
                shares.append(mean(labels.get(node, False) for node, _, _ in found))
            yield [data_set, len(bad) / len(labels), mean(shares), min(shares)]


def cost_row(worlds: Worlds, accounts: int) -> list[object]:
    with worlds.make(accounts, 0) as db:

        def call() -> object:
            return db.graph(worlds.path).rings(created=worlds.created).fetchall()

        queries = pair_queries(worlds.path)
        floor = timed(lambda: [db.connection.sql(query).to_arrow_table() for query in queries])
        seconds = timed(call).seconds
        return [accounts, floor.seconds, seconds, seconds / floor.seconds, peak_bytes(call) >> 20]


def main() -> None:
    parser = arguments(__doc__, ["planted", "peers", "innocent", "labelled", "cost"])
    parser.add_argument("--scenario", type=Path)
    parser.add_argument("--path", help="the scenario's path, if it is not that of the shop")
    parser.add_argument("--created", default=marketplace.CREATED)
    parser.add_argument("--accounts", type=int, default=150_000)
    parser.add_argument("--keep", type=Path, help="a folder that keeps the tables between runs")
    options = parser.parse_args()
    path = options.path or (SHOP_PATH if options.scenario else marketplace.PATH)
    worlds = Worlds(options.scenario, path, options.created, options.keep)
    accounts, seeds = (2_000, 1) if options.quick else (options.accounts, 5)
    if "planted" in options.only or "peers" in options.only:
        header = ["Method", "Seeds", "Found", "Fewest", *marketplace.SHAPES, "Listed in a ring"]
        seeds_used = seeds if "planted" in options.only else 1
        rows = planted_rows(worlds, accounts, seeds_used, "peers" in options.only)
        print_table("Planted rings", header, rows)
    if "innocent" in options.only:
        header = ["Seed", "Groups listed", "With by_chance below 0.05"]
        print_table("No rings planted", header, innocent_rows(worlds, accounts, seeds))
    if "labelled" in options.only and DATA.exists() and not options.quick:
        print_table("Real labels", ["Data", "Method", "Accounts", "Bad", "Good"], labelled_rows())
        print_table("Associates", ["Data", "Base rate", "Precision", "Lowest"], associate_rows())
    if "cost" in options.only:
        rows = (cost_row(worlds, size) for size in (accounts, 10 * accounts))
        print_table("Cost", ["Accounts", "Floor, s", "Seconds", "Floors", "Peak MiB"], rows)


if __name__ == "__main__":
    main()
