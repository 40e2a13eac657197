"""Proves the type of each column of text, on all its rows."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import duckdb

from relgraph._files.header import SAMPLE_ROWS, KeyColumns, clean_name
from relgraph._files.readings import BLANK, MISSING, TEXT, Reading, readings
from relgraph._quoting import quote_name


@dataclass
class Prover:
    """Runs aggregates that are true or false over some rows, and remembers their answers.

    All the aggregates of one call of `ask` share one pass over the rows.
    """

    rows: str
    cursor: duckdb.DuckDBPyConnection
    answers: dict[str, bool] = field(default_factory=dict)

    def ask(self, questions: Iterable[str]) -> None:
        if new := list(dict.fromkeys(q for q in questions if q not in self.answers)):
            (found,) = self.cursor.sql(f"SELECT {', '.join(new)} FROM {self.rows}").fetchall()
            self.answers.update(zip(new, map(bool, found), strict=True))

    def propose(self, also: Iterable[str] = ()) -> dict[str, list[Reading]]:
        """For each column of text, the readings that suit a sample, best first.

        Each column's best reading is tested on all rows, in one pass with the aggregates of `also`.
        """
        table = self.cursor.sql(f"FROM {self.rows}")
        names = [
            n for n, type_ in zip(table.columns, table.types, strict=True) if type_ == "VARCHAR"
        ]
        proposed = {name: readings(cells) for name, cells in self._sample(names, "true").items()}
        best = (
            how.proof_for(quote_name(n)) for n, options in proposed.items() for how in options[:1]
        )
        self.ask([*also, *best])
        return proposed

    def prove(self, proposed: Mapping[str, list[Reading]] | None = None) -> dict[str, Reading]:
        """Give each column of text the first of its readings that suits all rows."""
        trials: dict[str, dict[str, Reading]] = {}
        for name, options in (self.propose() if proposed is None else proposed).items():
            cell = quote_name(name)
            if options and self.answers[options[0].proof_for(cell)]:
                options = options[:1]
            else:
                if options == [BLANK]:  # Its values may begin below the sample.
                    options = readings(self._sample([name], f"{cell} NOT IN {MISSING}")[name])
                options = [replace(option, has_gaps=True) for option in options]
            trials[name] = {option.proof_for(cell): option for option in options}
        self.ask(proof for options in trials.values() for proof in options)
        return {
            name: next((how for proof, how in options.items() if self.answers[proof]), TEXT)
            for name, options in trials.items()
        }

    def _sample(self, names: list[str], condition: str) -> dict[str, list[str]]:
        cells = "".join(f"left({quote_name(name)}, 64), " for name in names)
        query = f"SELECT {cells} 1 FROM {self.rows} WHERE {condition} LIMIT {SAMPLE_ROWS}"
        rows = self.cursor.sql(query).fetchall()
        return {name: [row[n] or "" for row in rows] for n, name in enumerate(names)}


def keep_keys_as_typed(
    names: Iterable[str], proven: Mapping[str, Reading], keys: KeyColumns
) -> dict[str, Reading]:
    """Leave a key column as text if a type would change its spelling, as from `1.10` to 1.1."""
    wanted = {clean_name(key).casefold() if isinstance(key, str) else key for key in keys}
    blank = {name for name, reading in proven.items() if reading.type == "NULL"}
    named = {name for place, name in enumerate(names, 1) if wanted & {place, name.casefold()}}
    # A blank column has no type, but a key needs one. So blank columns become text where the keys
    # are not known, or may be expressions over them.
    if not keys or (len(keys) < 2 and len(blank) == len(proven)):
        named |= blank
    return {
        name: replace(TEXT, has_gaps=how.has_gaps) if name in named and not how.is_for_keys else how
        for name, how in proven.items()
    }
