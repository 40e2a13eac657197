"""A made-up marketplace with innocent crowds and planted rings, for the demo, tests and benchmarks.

Its tables are `accounts(id, created)`, `logins(account, device, ts)`, `payments(account, card)`,
`coupons(account, coupon, ts)` and `planted(node, ring, shape)`.

Sign-ups grow over three years, and rows cover the last 90 days. The innocent include families, of
which some sign up together; cafés; company cards; a placeholder device; and coupon launches.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from relgraph._arrays import Counts

PATH = "logins(account, device, ts) | payments(account, card) | coupons(account, coupon, ts)"
CREATED = "accounts(id, created)"
SHAPES = ("clique", "star", "chain", "burst", "farm", "hijack")

_MINUTE, _HOUR, _DAY = 60, 3_600, 86_400
_HISTORY, _OBSERVED = 1_100 * _DAY, 90 * _DAY
_FIRST_DAY = np.datetime64("2025-03-01T00:00:00", "us")
_COUPONS, _LAUNCHES = 120, 3
_ENDS = {"logins": "device", "payments": "card", "coupons": "coupon"}


def marketplace(
    accounts: int = 20_000, rings: int = 12, sizes: tuple[int, int] = (8, 25), seed: int = 0
) -> dict[str, pa.Table]:
    """`sizes` bounds a ring's members, but a farm has three times as many."""
    market = _Market(np.random.default_rng(seed), accounts)
    planted = [
        (node, ring, shape)
        for ring in range(rings)
        for shape in [SHAPES[ring % len(SHAPES)]]
        for node in market.plant(shape, int(market.random.integers(*sizes, endpoint=True)))
    ]
    ids = market.random.permutation(len(market.created))
    return {
        "accounts": pa.table({"id": ids, "created": _timestamps(market.created)}),
        **dict(market.tables(ids)),
        "planted": pa.table(
            {
                "node": ids[[node for node, _, _ in planted]],
                "ring": pa.array([ring for _, ring, _ in planted], pa.int64()),
                "shape": pa.array([shape for _, _, shape in planted], pa.string()),
            }
        ),
    }


class _Market:
    """Times are seconds since the first observed day, and ends are numbers."""

    def __init__(self, random: np.random.Generator, count: int) -> None:
        self.random, self._innocents = random, count
        self._rows: dict[str, list[tuple[Any, ...]]] = {table: [] for table in _ENDS}
        self._next_end = _COUPONS + _LAUNCHES
        everyone = np.arange(count)
        family = np.cumsum(random.random(count) < 0.7)
        self.created = (_OBSERVED - _DAY - _HISTORY * (1 - random.random(count) ** 0.5)).astype(int)
        together = (random.random(family[-1] + 1) < 0.08)[family] & (random.random(count) < 0.6)
        head = self.created[np.searchsorted(family, family)]
        self.created[together] = (head + random.integers(_HOUR * 12, size=count))[together]

        self._use_own_things(everyone)
        for table, share in (("logins", 0.5), ("logins", 0.2), ("payments", 0.4)):
            who = self._some(share)
            self._add(table, who, self._new_ends(family[-1] + 1)[family[who]])
        for table, share, places in (
            ("logins", 0.05, count // 500),
            ("payments", 0.03, count // 400),
        ):
            who = self._some(share)
            self._add(table, who, self._popular(self._new_ends(places + 1), len(who)))
        self._add("logins", self._some(0.08), self._new_ends(1))
        who = everyone.repeat(random.poisson(1.5, count))
        self._add("coupons", who, self._popular(np.arange(_COUPONS), len(who)))
        for launch in range(_LAUNCHES):
            opens, who = random.integers(_OBSERVED), self._some(0.015)
            who = who[self.created[who] < opens]
            self._add("coupons", who, _COUPONS + launch, opens + random.gamma(2, _HOUR, len(who)))

    def plant(self, shape: str, size: int) -> Counts:
        """Add a ring's rows, and return its members."""
        random, size = self.random, size * 3 if shape == "farm" else size
        began = int(random.integers(5 * _DAY, _OBSERVED - 20 * _DAY))
        if shape in ("burst", "hijack"):
            members = random.choice(np.flatnonzero(self.created < 0), size, replace=False)
        else:
            members = np.arange(size) + len(self.created)
            self.created = np.append(
                self.created, began - random.integers(_DAY * 3 // 2, size=size)
            )
            self._use_own_things(members)
        if shape == "clique":
            for device in self._new_ends(4):
                self._add("logins", members[random.random(size) < 0.85], device)
        elif shape == "star":
            self._add("payments", members, self._new_ends(1))
        elif shape == "chain":
            for place, end in enumerate(self._new_ends(size - 1)):
                self._add("payments" if place % 2 else "logins", members[place : place + 2], end)
        elif shape == "burst":
            for day, coupon in enumerate(random.choice(_COUPONS, 5, replace=False)):
                who = members[random.random(size) < 0.9]
                delays = random.integers(10 * _MINUTE, size=len(who))
                self._add("coupons", who, coupon, began + 3 * day * _DAY + delays)
        elif shape == "farm":
            pool = self._new_ends(size // 3)
            self._add("logins", members.repeat(3), random.choice(pool, 3 * size))
        else:
            self._add(
                "logins", members, self._new_ends(1), began + random.integers(_HOUR, size=size)
            )
        return members

    def tables(self, ids: Counts) -> Iterator[tuple[str, pa.Table]]:
        """With ids and ends in a random order, so that they tell nothing."""
        names = self.random.permutation(self._next_end)
        for table, end in _ENDS.items():
            who, ends, times = (
                np.concatenate(part) for part in zip(*self._rows[table], strict=True)
            )
            columns = {"account": ids[who], end: names[ends], "ts": _timestamps(times)}
            yield table, pa.table(columns).drop_columns(["ts"] if table == "payments" else [])

    def _use_own_things(self, who: Counts) -> None:
        logins = 1 + self.random.poisson(3, len(who))
        self._add("logins", who.repeat(logins), self._new_ends(len(who)).repeat(logins))
        self._add("payments", who, self._new_ends(len(who)))

    def _add(self, table: str, who: Counts, ends: Any, times: Any = None) -> None:
        """Without `times`, each row happens at some time after its account was created."""
        if times is None:
            times = self.random.uniform(np.maximum(self.created[who], 0), _OBSERVED)
        self._rows[table].append(tuple(np.broadcast_arrays(who, ends, times)))

    def _new_ends(self, count: int) -> Counts:
        self._next_end += count
        return np.arange(self._next_end - count, self._next_end)

    def _some(self, share: float) -> Counts:
        return np.flatnonzero(self.random.random(self._innocents) < share)

    def _popular(self, ends: Counts, count: int) -> Counts:
        """Draws by Zipf's law."""
        weights = 1 / np.arange(1, len(ends) + 1)
        return self.random.choice(ends, count, p=weights / weights.sum())


def _timestamps(seconds: Any) -> pa.Array:
    return pa.array(_FIRST_DAY + seconds.astype(np.int64).astype("timedelta64[s]"))
