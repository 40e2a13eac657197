"""A join plan as SQL that streams the pairs of starts and ends, with their own keys."""

from __future__ import annotations

from relgraph._load.lowering import Lowering
from relgraph._load.plan import STARTS
from relgraph._templates import fill


class StreamLowering(Lowering):
    def has_spellings(self, space: int) -> str:
        """A query that reads no row, for whether equal keys may be spelled differently."""
        return (
            f"WITH {self._streamed} SELECT {self._has_spellings(space)} FROM {self._no_key(space)}"
        )

    def edges(self, types: tuple[str, str], columns: str, *, respell: bool) -> str:
        """A query for `columns` of each start `a` and end `b`. A pair may come more than once.

        With `respell`, equal keys all get the spelling in their dictionary. DuckDB then has to hold
        the rows.
        """
        plan = self.plan
        pairs = f"({' UNION ALL '.join(map(self._pairs, range(len(plan.paths))))})"
        keys = []
        for name, space, type_name in zip(
            "ab", (STARTS, plan.end_roles[0].space), types, strict=True
        ):
            key = f"CAST({name} AS {type_name})"
            if respell and space in self.dictionary_spaces:
                equal = self._equal(space, key, f"{name}_keys.key")
                pairs += f" LEFT JOIN {self._keys_name(space)} AS {name}_keys ON {equal}"
                key = f"{name}_keys.key" + ' COLLATE "binary"' * (type_name == "VARCHAR")
            keys.append(key)
        return fill(
            "stream",
            tables=self.tables() if respell else self._streamed,
            start=keys[0],
            end=keys[1],
            pairs=pairs,
            no_loops="a <> b" if plan.spec.one_id_space else "true",
            columns=columns,
        )

    def _pairs(self, path: int) -> str:
        """The (start, end) pairs of a path. Repeats are dropped after each join."""
        first, *others = self.plan.steps_of(path)
        sql = f"SELECT in_key AS a, out_key AS b FROM {self._rows_name(first)}"
        for number in others:
            equal = self._equal(self.plan.steps[number].in_space, "b", "in_key")
            joined = f"({sql}) JOIN {self._rows_name(number)} ON {equal}"
            sql = f"SELECT DISTINCT a, out_key AS b FROM {joined}"
        return sql
