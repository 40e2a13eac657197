"""`relgraph demo`: plant a ring among made-up logins, and find it again."""

from __future__ import annotations

import time

import numpy as np
import pyarrow as pa

from relgraph._api.python.database import Database
from relgraph._errors import counted

_ACCOUNTS, _DEVICES, _LOGINS_EACH = 100_000, 16_000, 5
_RING_ACCOUNTS, _RING_DEVICES, _RING_LOGINS_EACH = 400, 130, 10
"""A device of the ring has as many accounts as any other, so counting them does not find it."""
_PATH = "logins(account, device)"


def demonstrate(database: Database) -> str:
    """Run the demonstration, and tell what happened."""
    logins, ring = _logins_with_a_ring(np.random.default_rng(0))
    database.register("logins", logins)

    began = time.perf_counter()
    graph = database.graph(_PATH)
    best = graph.densest()
    seconds = time.perf_counter() - began

    found = {node for (node,) in best.nodes.select("node").fetchall()}
    whole = graph.explain()
    return f"""\
Made a table of {len(logins):,} logins by {_ACCOUNTS:,} accounts, and hid a ring in it:
{len(ring):,} accounts that take turns on {_RING_DEVICES:,} devices of their own.

Which accounts are most densely linked by shared devices?

    relgraph densest "{_PATH}"

Found {counted(len(found), "account")} in {seconds:.2f} s, of density {best.density:,.1f} \
(no group can pass {best.upper_bound:,.1f}).
They are {len(found & ring):,} of the {len(ring):,} in the planted ring, \
and {counted(len(found - ring), "other")}.
The graph has {"about " * whole.estimated}{counted(whole.edges, "edge")}, which were not built.

Now try a file of your own:

    relgraph densest "'logins.csv'(account, device)\""""


def _logins_with_a_ring(random: np.random.Generator) -> tuple[pa.Table, set[int]]:
    ring = random.choice(_ACCOUNTS, _RING_ACCOUNTS, replace=False)
    accounts = np.arange(_ACCOUNTS).repeat(_LOGINS_EACH), ring.repeat(_RING_LOGINS_EACH)
    devices = (
        random.integers(_DEVICES, size=len(accounts[0])),
        _DEVICES + random.integers(_RING_DEVICES, size=len(accounts[1])),
    )
    logins = pa.table({"account": np.concatenate(accounts), "device": np.concatenate(devices)})
    return logins, set(ring.tolist())
