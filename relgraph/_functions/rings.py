"""`rings`."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
import pyarrow as pa

from relgraph._algorithms.rings.ranking import Ranking, rank_groups
from relgraph._arrays import Ids
from relgraph._errors import RelgraphError, counted
from relgraph._functions.followed_rings import ListedRing, Review
from relgraph._functions.ring_inputs import nodes_in_graph, refuse_link_options
from relgraph._functions.ring_search import RingSearch
from relgraph._functions.stored_rings import OUTGROWN, PREVIOUS, VERDICTS, Previous, Verdicts
from relgraph._functions.table import Answer, ColumnKind, Columns, Seed, as_relation, function
from relgraph._load import GraphSource, GraphSpec
from relgraph._options import Option

_SURE = 0.05

Created = Annotated[
    Any,
    Option(
        "When each node was created: a table with its key and a time, written as "
        '"accounts(id, created)".',
        keys="many",
        timed=True,
    ),
]
KnownBad = Annotated[
    Any,
    Option(
        "Nodes that are known to be bad: a list of keys, or a table or query of them. Rings "
        "that are tied to them score higher.",
        keys="many",
        as_given=True,
    ),
]
Earlier = Annotated[
    Any,
    Option(
        "An earlier result of rings, as a table, file or query; or [] on the first day. A "
        "ring that continues one of those keeps its id, and each ring gets a status.",
        table=PREVIOUS,
    ),
]
Marks = Annotated[
    Any,
    Option(
        'A table of ring_id and verdict, about the rings of previous. A ring marked "fine" is '
        'cleared until it gains members. The members of a "bad" one count as known bad.',
        table=VERDICTS,
    ),
]


def _columns(spec: GraphSpec, arguments: Mapping[str, Any]) -> Columns:
    columns = {
        "ring": ColumnKind.COUNT,
        "ring_id": ColumnKind.TEXT,
        "node": ColumnKind.STORED_NODE,
        "size": ColumnKind.COUNT,
        "score": ColumnKind.NUMBER,
        "by_chance": ColumnKind.NUMBER,
        "reason": ColumnKind.TEXT,
    }
    if arguments.get("previous") is None:
        return columns
    return {**columns, "status": ColumnKind.TEXT, OUTGROWN: ColumnKind.COUNT}


@function(
    sql="rings",
    command="rings",
    everyday=("count", "created", "known_bad", "previous", "verdicts"),
    columns=_columns,
    result=as_relation,
)
def rings(
    source: GraphSource,
    count: Annotated[int, Option("The most rings to list.", at_least=1)] = 100,
    created: Created = None,
    known_bad: KnownBad = None,
    min_size: Annotated[
        int, Option("Leave out rings with fewer members than this.", at_least=2)
    ] = 3,
    max_size: Annotated[
        int | None, Option("Leave out rings with more members than this.", at_least=2)
    ] = None,
    previous: Earlier = None,
    verdicts: Marks = None,
    *,
    seed: Seed = 0,
) -> Answer:
    """Fraud rings: the groups that chance explains worst, each with a reason.

    The members of a ring were created or came to an end at nearly the same time, act together again
    and again, or share more ends than their activity predicts. Give every path that can tie nodes
    together, joined by `|`, with a time column wherever there is one. No labels are needed.

    No node is in two rings. `by_chance` is an estimate, so a ring is a lead for a reviewer and not
    a proof. The graph must be a shared one. Options that say what a link means, such as
    `min_shared` and `within`, are refused.

    Columns:
        ring: The ring's rank. 1 is the most suspicious. It is NULL for a cleared ring.
        ring_id: Short text that names the ring, and stays the same while its members do. With
            `previous`, a ring that changes can keep it too.
        node: A member. There is one row for each.
        size: How many members the ring has.
        score: How unlikely such a group is, as minus the natural logarithm of its chance.
        by_chance: About how many groups would reach this score if nobody were coordinating.
        reason: One sentence for a reviewer.
        status: Only with `previous`: new, same, grown, shrunk, changed, merged, split or cleared.
        outgrown_verdicts: Only with `previous`. If the ring gained members after it was cleared,
            this counts the "fine" verdicts that no longer hold. The next day's call reads it.

    Example, after that of `relgraph.Graph`:
        >>> rings = db.graph("signups(account, device, hour)").rings()
        >>> rings.select("ring, node, size").order("node").limit(2).fetchall()
        [(1, 300, 8), (1, 301, 8)]
        >>> rings.select("reason").fetchall()[0]
        ('8 accounts, first seen at the same time, on 1 device that nobody else uses...',)
    """
    refuse_link_options(source, "rings", ("shared",))
    if max_size is not None and max_size < min_size:
        raise RelgraphError(f"min_size={min_size} is above max_size={max_size}, so no ring can fit")
    if verdicts is not None and previous is None:
        raise RelgraphError(
            "verdicts needs previous, the result that they are about: it has each ring's members"
        )
    nodes, marks = source.load().nodes, Verdicts.of(verdicts)
    earlier = Previous.of(previous, nodes)
    search = RingSearch.of(source, created, seed)
    known = None if known_bad is None else nodes_in_graph(source, known_bad, "known_bad")
    ranking = rank_groups(search.candidates, min_size, max_size or math.inf, known)
    review = Review.of(nodes, earlier, marks, ranking)
    if len(review.known_bad):
        known = review.known_bad if known is None else np.union1d(known, review.known_bad)
        ranking = rank_groups(search.candidates, min_size, max_size or math.inf, known)
    listed = review.listing(ranking, count)
    reasons = [_reason(search, ranking, ring, known) for ring in listed]
    summary = _summary(source, ranking, listed, created is not None)
    statuses = Counter(ring.status for ring in listed).most_common()
    if gone := review.count_gone(listed):
        statuses.append(("no longer listed", gone))
    if previous is not None and statuses:
        summary += f"\nSince previous: {', '.join(f'{n:,} {status}' for status, n in statuses)}."
    return Answer(_rows(source, listed, ranking, reasons, earlier.absent), summary)


def _rows(
    source: GraphSource,
    listed: Sequence[ListedRing],
    ranking: Ranking,
    reasons: Sequence[str],
    absent: Sequence[str],
) -> dict[str, Any]:
    """A row for each member of each ring."""
    sizes = np.array([len(ring.members) for ring in listed], np.int64)
    of_rings: dict[str, Any] = {
        "ring": [ring.rank for ring in listed],
        "ring_id": [ring.id for ring in listed],
        "size": sizes,
        "score": [None if ring.row is None else ranking.scores[ring.row] for ring in listed],
        "by_chance": [None if r.row is None else ranking.by_chance[r.row] for r in listed],
        "reason": reasons,
        "status": [ring.status for ring in listed],
        OUTGROWN: [ring.outgrown for ring in listed],
    }
    ids = np.array([node for ring in listed for node in ring.members], np.int32)
    beyond = ids - source.load().graph.node_count
    return {
        **{name: np.repeat(np.array(each, object), sizes) for name, each in of_rings.items()},
        "node": np.where(beyond < 0, ids, -1),
        "node_text": pa.array(absent, pa.string()).take(pa.array(beyond, mask=beyond < 0)),
    }


def _reason(search: RingSearch, ranking: Ranking, ring: ListedRing, known_bad: Ids | None) -> str:
    if ring.row is None:
        return "marked fine, and not among today's rings"
    again = ", ranked again because it gained members after it was cleared"
    return search.reason(ranking, ring.row, known_bad) + again * (ring.outgrown is not None)


def _summary(
    source: GraphSource, ranking: Ranking, rings: Sequence[ListedRing], has_created: bool
) -> str:
    listed = np.array([ring.row for ring in rings if ring.rank], np.int32)
    if rings and not len(listed):
        return "No group stands out from chance, but for those that are cleared."
    if not len(listed):
        timeless = not has_created and all(path.time is None for path in source.plan.paths)
        return "No group stands out from chance." + timeless * (
            " Most rings show in their timing: give created, or a time column as in "
            "logins(account, device, ts)."
        )
    nodes = int(ranking.members.lengths[listed].sum())
    sure = np.count_nonzero(ranking.by_chance[listed] < _SURE)
    more = len(ranking.worth_listing()) - sum(ring.row is not None for ring in rings)
    return (
        f"{counted(len(listed), 'ring')} with {counted(nodes, 'node')} in all; "
        f"by_chance is below {_SURE} for {sure:,}."
        + f" A higher count would list {more:,} more."
        * (more > 0)
    )
