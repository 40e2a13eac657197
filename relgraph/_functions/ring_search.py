"""The search for rings on a loaded graph, and the wording of their reasons."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from relgraph._algorithms.rings.ranking import Ranking
from relgraph._algorithms.rings.reasons import Wording, reason_for, singular
from relgraph._algorithms.rings.search import Candidates, find_candidates
from relgraph._arrays import Floats, Ids
from relgraph._errors import RelgraphError, counted
from relgraph._functions.ring_inputs import warn_of_lone_paths
from relgraph._load import GraphSource
from relgraph._load.given import GivenNodes
from relgraph._path import Key
from relgraph._runtime import current_job

_NO_NOUNS = ("id", "key", "src", "dst", "from", "to", "in", "out", "source", "target")


@dataclass(frozen=True, eq=False)
class RingSearch:
    """The groups that may be rings, not yet ranked, and what it takes to describe them."""

    candidates: Candidates
    created: Floats | None
    wording: Wording

    @classmethod
    def of(cls, source: GraphSource, created: GivenNodes | None, seed: int) -> RingSearch:
        loaded, paths = source.load(), source.plan.paths
        times, tick = (None, None) if created is None else creation_times(source, created)
        with current_job().doing("finding rings"):
            arrivals = loaded.arrivals()
            warn_of_lone_paths(source, arrivals)
            candidates = find_candidates(arrivals, loaded.graph.node_count, times, seed)
        wording = Wording(
            _noun(paths[0].steps[0].in_key, "node"),
            [_noun(path.steps[-1].out_key, "end") for path in paths],
            [path.seconds_per_tick for path in arrivals],
            tick,
        )
        return cls(candidates, times, wording)

    def reason(self, ranking: Ranking, row: int, known_bad: Ids | None) -> str:
        current_job().check()
        members = ranking.members.row(row)
        reason = reason_for(members, self.candidates, self.created, self.wording)
        if known_bad is not None and (known := np.isin(members, known_bad).sum()):
            return f"{reason}, {known:,} of them known to be bad"
        return reason + ", with ties to some that are known to be bad" * bool(ranking.raised[row])


def creation_times(source: GraphSource, given: GivenNodes) -> tuple[Floats, float | None]:
    """Each node's earliest time, or NaN, and the seconds in a unit of it, if those are known."""
    loaded = source.load()
    rows, ids = loaded.nodes.match(given)
    values = given.values.to_numpy(zero_copy_only=False)[rows]
    times = np.full(loaded.graph.node_count, np.nan)
    np.fmin.at(times, ids, np.where(np.isfinite(values), values, np.nan))
    if len(times) and not len(given.keys):
        raise RelgraphError(
            "created has no row with both a key and a time; if you convert the times from text, "
            "check that the format suits the cells"
        )
    if len(times) and np.isnan(times).all():
        raise RelgraphError(
            "created gives a time for no node of the graph; its first column must hold keys such "
            f'as "{loaded.nodes.texts(np.zeros(1, np.int32))[0]}", and its second their times'
        )
    if 2 * (unknown := np.count_nonzero(np.isnan(times))) > len(times):
        current_job().warnings.append(
            f"created gives no time for {unknown:,} of {counted(len(times), 'node')}"
        )
    return times, 1e-6 if pc.any(pc.equal(given.labels, "true")).as_py() else None


def _noun(key: Key, otherwise: str) -> str:
    """What a key's column calls the things in it: `device_id` holds devices."""
    name = singular(re.sub(r"(_id|_key|_hash|_no|(?<=[a-z])I[dD])s?$", "", key.names[0]).lower())
    plain = len(key.names) == 1 and re.fullmatch(r"[a-z][a-z_ ]+", name) and name not in _NO_NOUNS
    return name.replace("_", " ") if plain else otherwise
