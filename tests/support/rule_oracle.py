"""The link rules by their definitions, over plain rows, and random cases of them."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import combinations

import networkx as nx
import numpy as np
from hypothesis import strategies as st
from scipy.special import expit
from scipy.stats import poisson

MEASURES = [None, "count", "rarity", "jaccard", "cosine", "overlap", "lift", "pathsim", "surprise"]


@dataclass
class Path:
    rows: list  # (start, end, time or None, weight)
    within: int | None = None
    counts_as: int = 1
    max_fanout: int | None = None


@dataclass
class Case:
    paths: list
    min_shared: int = 1
    link_weight: str | None = None
    min_weight: float | None = None
    significance: float | None = None
    weighted: bool = False
    times: dict = field(init=False, repr=False)

    def __post_init__(self):
        self.nodes = sorted({row[0] for path in self.paths for row in path.rows})
        self.times, self.routes = defaultdict(lambda: defaultdict(list)), defaultdict(Counter)
        self.fanouts = Counter()
        for number, path in enumerate(self.paths):
            fanouts = Counter(end for _, end in {row[:2] for row in path.rows})
            for start, end, time, weight in path.rows:
                if fanouts[end] <= (path.max_fanout or math.inf):
                    self.times[start][number, end].append(time)
                    self.routes[start][number, end] += weight if self.weighted else 1
                    self.fanouts[number, end] = fanouts[end]

    @property
    def by_routes(self):
        return self.weighted or self.link_weight == "pathsim"

    def shared(self, a, b):
        return [end for end in sorted(self.times[a].keys() & self.times[b]) if self.meet(a, b, end)]

    def meet(self, a, b, end):
        within = self.paths[end[0]].within
        return within is None or any(
            abs(first - second) <= within
            for first in self.times[a][end]
            for second in self.times[b][end]
            if first is not None and second is not None
        )

    def graph(self):
        """Each edge has its `shared` ends and its `weight`."""
        pairs = list(combinations(self.nodes, 2))
        tails = {}
        if self.significance or self.link_weight == "surprise":
            expected = self.expected()
            counts = np.array([len(self.shared(*pair)) for pair in pairs])
            chances = poisson.sf(counts - 1, [expected[pair] for pair in pairs])
            tails = dict(zip(pairs, chances, strict=True))
        level = 1
        if self.significance:
            ranked = enumerate(sorted(tails.values()), 1)
            level = max(
                (p for k, p in ranked if p <= self.significance * k / len(pairs)), default=-1
            )
        built = nx.empty_graph(self.nodes)
        for a, b in pairs:
            ends = self.shared(a, b)
            votes = sum(self.paths[path].counts_as for path, _ in ends)
            if votes >= self.min_shared and tails.get((a, b), 0) <= level * (1 + 1e-9):
                weight = self.strength(a, b, ends, tails.get((a, b)))
                if weight >= (self.min_weight or 0) * (1 - 1e-12):
                    built.add_edge(a, b, shared=ends, weight=weight)
        return built

    def strength(self, a, b, ends, tail):
        c, ka, kb = len(ends), len(self.times[a]), len(self.times[b])
        if self.by_routes:
            dot = sum(self.routes[a][end] * self.routes[b][end] for end in ends)
            aa, bb = (sum(w * w for w in self.routes[node].values()) for node in (a, b))
            return dot and dot / (
                math.sqrt(aa * bb) if self.link_weight == "cosine" else (aa + bb) / 2
            )
        votes = {end: self.paths[end[0]].counts_as for end in ends}
        return {
            None: lambda: 1,
            "count": lambda: sum(votes.values()),
            "rarity": lambda: sum(v / math.log(self.fanouts[end] + 5) for end, v in votes.items()),
            "jaccard": lambda: c / (ka + kb - c),
            "cosine": lambda: c / math.sqrt(ka * kb),
            "overlap": lambda: c / min(ka, kb),
            "lift": lambda: c * len(self.fanouts) / (ka * kb),
            "surprise": lambda: -math.log(tail),
        }[self.link_weight]()

    def expected(self):
        total = np.zeros((len(self.nodes), len(self.nodes)))
        for number in range(len(self.paths)):
            ends = [end for end in self.fanouts if end[0] == number]
            if ends:
                reach = np.array(
                    [[end in self.times[n] for end in ends] for n in self.nodes], float
                )
                chances = configuration_model(reach)
                total += (chances * self.shares(ends)) @ chances.T
        return {(a, b): total[i, j] for (i, a), (j, b) in combinations(enumerate(self.nodes), 2)}

    def shares(self, ends):
        met = []
        for end in ends:
            starts = [node for node in self.nodes if end in self.times[node]]
            met.append([self.meet(a, b, end) for a, b in combinations(starts, 2)])
        everything = [pair for pairs in met for pair in pairs]
        return np.array([np.mean(pairs or everything or [1]) for pairs in met])


def configuration_model(reach):
    """The chances of highest entropy that keep all degrees, with one unknown for each node."""
    logits = np.zeros(reach.shape)
    for _ in range(200):
        chances = expit(logits)
        gaps = np.concatenate([(reach - chances).sum(axis) for axis in (1, 0)])
        if abs(gaps).max() < 1e-11:
            break
        each = chances * (1 - chances)
        slopes = np.block([[np.diag(each.sum(1)), each], [each.T, np.diag(each.sum(0))]])
        step = np.add.outer(*np.split(np.linalg.lstsq(slopes, gaps, rcond=1e-15)[0], [len(reach)]))
        logits += step / max(1, abs(step).max() / 2)
    return expit(logits)


@st.composite
def cases(draw, starts=8):
    def path():
        time = st.one_of(st.integers(0, 6), st.integers(0, 6), st.none())
        row = st.tuples(st.integers(0, starts - 1), st.integers(0, 5), time, st.integers(0, 3))
        rows = draw(st.lists(row, min_size=6, max_size=4 * starts))
        copied = [(starts, *row[1:]) for row in rows if row[0] == rows[0][0]]  # A twin.
        return Path(
            rows + copied,
            draw(st.sampled_from([None, 0, 1, 3])),
            draw(st.sampled_from([1, 1, 2])),
            draw(st.sampled_from([None, None, 4])),
        )

    measure = draw(st.sampled_from(MEASURES))
    return Case(
        [path() for _ in range(draw(st.integers(1, 2)))],
        draw(st.sampled_from([1, 1, 2, 3])),
        measure,
        measure and draw(st.sampled_from([None, 0.25, 0.5, 0.9, 2])),
        draw(st.sampled_from([None, None, 0.97])),
        measure in ("cosine", "pathsim") and draw(st.booleans()),
    )


def crowded_case(seed, within=None, **options):
    """Large enough for the filters to skip ends: a few giant ones, a long tail, and some teams."""
    random = np.random.default_rng(seed)
    rows = [(s, e) for s in range(130) for e in (0, 1, 2) if random.random() < 0.85]
    rows += [(s, 3 + int(random.random() ** 2 * 40)) for s in range(130) for _ in range(s % 4)]
    teams = [(s, 100 + s // 4 * 12 + e) for s in range(36) for e in range(12)]
    rows += [row for row in teams if random.random() < 0.9]
    rows += rows[::7]
    rows = [(*row, int(random.integers(10)), int(random.integers(1, 5))) for row in rows]
    return Case([Path(rows, within)], **options)
