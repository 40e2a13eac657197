"""A join plan as DuckDB's SQL, which reads the rows of each step as integer codes.

A key of an integer type is its own code. Any other gets its place in a sorted dictionary.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from relgraph._load.plan import PARTITIONS, STARTS, WAYS, JoinPlan, Way
from relgraph._path.partition import PARTITION
from relgraph._quoting import quote_name, quote_text
from relgraph._templates import fill

CLOCK = "[current_setting('TimeZone'), current_setting('Calendar')]"
"""The settings by which a connection reads and prints an instant."""
NULL_MARKERS = (
    *("", " ", r"\N", "NULL", "null", "Null", "(null)", "None", "none", "nil", "undefined"),
    *("NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT"),
)
"""What programs write for a missing value."""
_DECOMPOSED = "'e\N{COMBINING ACUTE ACCENT}'"
"""A literal, since DuckDB 1.5 does not normalise the same text if chr() makes it."""
_TYPES_WITH_SPELLINGS = "INTERVAL|(FLOAT|DOUBLE|VARCHAR)."
"""Types whose equal values may print differently: 30 days and 1 month, or a nested −0.0 or text."""


@dataclass(frozen=True)
class Lowering:
    """SQL for the types that the keys had when the path was resolved."""

    plan: JoinPlan
    plain_texts: Collection[int] = ()
    """The spaces of text that are known to have no collation."""
    suffix: str = ""
    """Tells the names of its tables from those of another plan in the same query."""

    @property
    def scans_only(self) -> bool:
        """Whether each step's codes are just its rows, with no join to make."""
        narrows = any(self.plan.narrowed_by(number) is not None for number in self._numbers)
        return not narrows and not self.dictionary_spaces

    @property
    def dictionary_spaces(self) -> list[int]:
        return [space for space in self.plan.spaces if not self.plan.is_integer(space)]

    @property
    def dictionary_joins(self) -> list[int]:
        """The steps that are joined to the next one through a dictionary."""
        plan, spaces = self.plan, self.dictionary_spaces
        inner = (n for path in range(len(plan.paths)) for n in plan.steps_of(path)[:-1])
        return [number for number in inner if plan.steps[number].out_space in spaces]

    def text(self) -> str:
        """What DuckDB runs, for people to read."""
        if self.scans_only:
            return ";\n".join(map(self.rows, self._numbers))
        return self.query(f"FROM {side_by_side(self.lists({}))}")

    def tables(self) -> str:
        """The common table expressions of the steps and the dictionaries."""
        steps = [(self._rows_name(number), self.rows(number)) for number in self._outward]
        keys = [
            (self._keys_name(space), self._dictionary(space)) for space in self.dictionary_spaces
        ]
        return ",\n".join(f"{name} AS MATERIALIZED (\n{sql}\n)" for name, sql in steps + keys)

    def query(self, select: str) -> str:
        return f"WITH {self.tables()}\n{select}"

    def lists(self, dictionaries: Mapping[int, str]) -> list[str]:
        """Queries of one list each: all steps' codes, the null markers, and some spaces' keys.

        `dictionaries` names those spaces, each with an expression over `key` for what to list.
        """
        keys = (
            f"SELECT {_in_pieces(key)} FROM {self._keys_name(space)}"
            for space, key in dictionaries.items()
        )
        markers = map(self._null_markers, self.dictionary_joins)
        return [*map(self._codes, self._numbers), *markers, *keys]

    def rows(self, number: int) -> str:
        """A step's rows, as `in_key`, `out_key` and its payloads."""
        step = self.plan.steps[number].step
        columns = [*(f"{self._packed(number, way)} AS {way}_key" for way in WAYS), *step.payloads]
        narrowing = ""
        if (joined := self.plan.narrowed_by(number)) is not None:
            ours, theirs = WAYS if joined < number else WAYS[::-1]
            space, other = self.plan.steps[joined].space(theirs), self._rows_name(joined)
            equal = self._equal(space, self._packed(number, ours), f"other.{theirs}_key")
            narrowing = f"SEMI JOIN {other} AS other ON {equal}"
        return fill("step_rows", columns=", ".join(columns), step=step.sql, narrowing=narrowing)

    def any_key(self, space: int) -> str:
        """An expression over `tables` that has the type of a space's keys."""
        return f"(SELECT any_value(key) FROM ({self._keys(space)}))"

    def collations(self, space: int) -> str:
        """A query over `tables` for a list: the collation of each part of a key, or NULL."""
        each = (_collation_of(part) for part in self._parts(space, "key"))
        return f"SELECT [{', '.join(each)}] FROM {self._no_key(space)}"

    def collated(self, spaces: Sequence[int]) -> str:
        """A query that reads no row, for whether each of these spaces of text has a collation."""
        # An accented letter equals its decomposed form under both NOACCENT and NFC.
        test = f"cast_to_type('a', key) = 'A' OR cast_to_type({_DECOMPOSED}, key) = chr(233)"
        tests = [f"SELECT {test} FROM {self._no_key(space)}" for space in spaces]
        return f"WITH {self._streamed} FROM {side_by_side(tests)}"

    @property
    def _streamed(self) -> str:
        """The steps as common table expressions that are not materialized."""
        return ",\n".join(f"{self._rows_name(n)} AS ({self.rows(n)})" for n in self._outward)

    @property
    def _numbers(self) -> range:
        return range(len(self.plan.steps))

    @property
    def _outward(self) -> list[int]:
        """The steps, each after the one that narrows it."""
        return sorted(self._numbers, key=self.plan.distance_from_filter)

    def _rows_name(self, step: int) -> str:
        return f"_relgraph_step_{step + 1}{self.suffix}"

    def _keys_name(self, space: int) -> str:
        return f"_relgraph_{'partitions' if space == PARTITIONS else f'keys_{space}'}{self.suffix}"

    def _if_integers(self, space: int, then: str, otherwise: str) -> str:
        return then if self.plan.is_integer(space) else otherwise

    def _may_widen(self, space: int) -> bool:
        """Whether the dictionary may have another type than some of the keys."""
        return space in (STARTS, PARTITIONS) and not self.plan.seen_type(space)

    def _keys(self, space: int) -> str:
        """The keys of a space, with repeats. Between two steps those of one side are enough."""
        members = self.plan.members(space)
        if space not in (STARTS, PARTITIONS):
            members = [min(members, key=lambda member: self.plan.distance_from_filter(member[0]))]
        selects = (f"SELECT {way}_key AS key FROM {self._rows_name(n)}" for n, way in members)
        return " UNION ALL ".join(selects)

    def _no_key(self, space: int) -> str:
        """One row, whose NULL `key` has the type and the collation of a space's keys."""
        return f"(SELECT any_value(key) AS key FROM ({self._keys(space)}) WHERE false)"

    def _parts(self, space: int, key: str) -> list[str]:
        names = self.plan.keys(space)[0].names
        return [f"({key}).{quote_name(name)}" for name in names] if len(names) > 1 else [key]

    def _equal(self, space: int, first: str, second: str) -> str:
        """Part by part, since DuckDB 1.5 ignores collations inside a STRUCT."""
        pairs = zip(self._parts(space, first), self._parts(space, second), strict=True)
        equals = " IS NOT DISTINCT FROM " if space == PARTITIONS else " = "
        return " AND ".join(map(equals.join, pairs))

    def _has_spellings(self, space: int) -> str:
        tests = (
            f"{_collation_of(part)} IS NOT NULL "
            f"OR regexp_matches(typeof([{part}])[:-3], '{_TYPES_WITH_SPELLINGS}')"
            for part in self._parts(space, "key")
        )
        return f"({' OR '.join(tests)})"

    def _dictionary(self, space: int) -> str:
        if space in self.plain_texts:
            return fill("plain_dictionary", keys=self._keys(space))
        return fill(
            "dictionary",
            keys=self._keys(space),
            needed=self._if_integers(space, "false", "true"),
            has_spellings=self._has_spellings(space),
            parts=", ".join(self._parts(space, "key")),
            bytes=fill("key_bytes", key="key"),
        )

    def _codes(self, number: int) -> str:
        planned, codes, joins = self.plan.steps[number], {}, []
        for way in planned.ways:
            space, key = planned.space(way), f"step.{way}_key"
            name = PARTITION if way == "partition" else f'"{way}"'
            codes[name] = f"{self._if_integers(space, key, f'{way}s.code')} AS {name}"
            if self._may_widen(space):
                key = f"cast_to_type({key}, {way}s.key)"
            if space in self.dictionary_spaces:
                equal = self._equal(space, key, f"{way}s.key")
                joins.append(f"LEFT JOIN {self._keys_name(space)} AS {way}s ON {equal}")
        fields = ['"in"', '"out"', *planned.step.payloads]
        return fill(
            "step_codes",
            fields=", ".join(fields),
            columns=", ".join(codes.get(name, name) for name in fields),
            rows=self._rows_name(number),
            joins="\n".join(joins),
        )

    def _null_markers(self, number: int) -> str:
        """A query for the `NULL_MARKERS` among the out keys of a step, with their codes."""
        keys = self._keys_name(self.plan.steps[number].out_space)
        is_marker = f"key::VARCHAR IN ({', '.join(map(quote_text, NULL_MARKERS))})"
        return f"SELECT list({{'code': code, 'key': key::VARCHAR}}) FROM {keys} WHERE {is_marker}"

    def _packed(self, number: int, way: Way) -> str:
        """A key as one value: a STRUCT if it has several parts."""
        names = self.plan.keys(self.plan.steps[number].space(way))[0].names
        if len(names) == 1:
            return f"{way}_0"
        fields = (f"{quote_text(name)}: {way}_{part}" for part, name in enumerate(names))
        return "{" + ", ".join(fields) + "}"


def side_by_side(queries: Sequence[str]) -> str:
    """A table of one row, with the one value of each query as `list_0`, `list_1`, ….

    Scalar subqueries would copy each list once more.
    """
    named = (f"({query}) AS list_{number}(list_{number})" for number, query in enumerate(queries))
    return "\nCROSS JOIN ".join(named)


def _in_pieces(key: str) -> str:
    """A STRUCT of four lists of (code, key), since DuckDB gives Arrow 2 GiB of text in each."""
    pairs = f"list({{'code': code, 'key': {key}}})"
    pieces = (f"'piece_{n}': {pairs} FILTER (code % 4 = {n})" for n in range(4))
    return "{" + ", ".join(pieces) + "}"


def _collation_of(value: str) -> str:
    return fill("collation", value=value, decomposed=_DECOMPOSED)
