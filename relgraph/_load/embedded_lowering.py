"""A join plan as SQL that an SQL function puts into the query that calls it."""

from __future__ import annotations

from relgraph._load.lowering import CLOCK, Lowering
from relgraph._load.plan import FITS_BIGINT, PARTITIONS, STARTS
from relgraph._quoting import quote_text
from relgraph._templates import fill


class EmbeddedLowering(Lowering):
    """SQL to become part of a user's query, where a CTE may give a table other types.

    So DuckDB decides which keys are integers, while it binds that query. Their dictionaries are
    then empty, and cost nothing.
    """

    @property
    def dictionary_spaces(self) -> list[int]:
        return self.plan.spaces

    def description(self, space: int) -> str:
        """SQL for a list of a space's type and, unless it is an integer, `CLOCK` and collations."""
        if space in self.plain_texts:
            return f"['VARCHAR'] || {CLOCK} || [NULL]"
        kind = f"[typeof({self.any_key(space)})]"
        return self._if_integers(space, kind, f"{kind} || {CLOCK} || ({self.collations(space)})")

    def look_up(self, space: int, code: str, alias: str) -> tuple[str, str]:
        """The key of a code, and the join with one of `tables` that it needs."""
        stored = f"{alias}.key"
        # DuckDB binds both choices, so the cast must be a valid one for any type of key.
        typed = f"cast_to_type({code}, {self._if_integers(space, stored, code)})"
        key = self._if_integers(space, typed, stored)
        return key, f"LEFT JOIN {self._keys_name(space)} AS {alias} ON {alias}.code = {code}"

    def _if_integers(self, space: int, then: str, otherwise: str) -> str:
        if space in self.plain_texts:
            return otherwise
        members = self.plan.members(space)
        # In a list, since DuckDB does not take the type of a bare NULL for a constant.
        keys = (f"typeof((SELECT [{way}_key] FROM {self._rows_name(n)}))" for n, way in members)
        integers = ", ".join(quote_text(f"{name}[]") for name in FITS_BIGINT)
        return fill(
            "if_integers", types=", ".join(keys), integers=integers, then=then, otherwise=otherwise
        )

    def _may_widen(self, space: int) -> bool:
        return space in (STARTS, PARTITIONS) and len(self.plan.members(space)) > 1
