"""Which columns of a table are keys, and to what: by its constraints, else by its names.

An entity is the thing that a name is about, in a normal form. The table `Customers` and the column
`customer_id` have the same entity.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

from relgraph._path.catalog import Column, DeclaredKeys

Columns = tuple[str, ...]
"""The columns of one key."""

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W_A-Z]+")
_KEY_WORDS = ("id", "key", "sk", "fk", "pk", "uuid", "guid")
# These mark a key only after a table's name: `productCode` is one, `zip_code` and `paid` are not.
_WEAK_ENDINGS = ("id", "code", "no", "nr", "num", "number")
_IRREGULAR = {"people": "person", "children": "child"}


def entity_of(name: str) -> str:
    """A name in a form that is the same for singular and plural, snake_case and CamelCase."""
    return _entity(_words(name))


class TableKeys:
    """The keys of one table. `known` holds the entity of every table around it."""

    def __init__(
        self, name: str, columns: Sequence[Column], declared: DeclaredKeys, known: Collection[str]
    ) -> None:
        self.name = name
        self.entity = entity_of(name)
        self.types = {column.name: column.type for column in columns}
        self.declared = declared
        self._known = known
        subjects = ((column, self._subject(column)) for column in self.types)
        self._subjects = {column: words for column, words in subjects if words is not None}

    @cached_property
    def entities(self) -> dict[str, str]:
        """What each key-like column identifies."""
        named = {column: _entity(words) or self.entity for column, words in self._subjects.items()}
        single = (key for key in self.declared.foreign if len(key.columns) == 1)
        return named | {key.columns[0]: entity_of(key.target) for key in single}

    @cached_property
    def identifiers(self) -> Columns:
        """The columns that could each identify a row, the likeliest first."""
        if self.declared.primary:
            return self.declared.primary if len(self.declared.primary) == 1 else ()
        bare = [column for column, words in self._subjects.items() if not words]
        named = [
            c for c, words in self._subjects.items() if words and _entity(words) == self.entity
        ]
        found = bare[:1] + named[:1] or [c for c in self.types if entity_of(c) == self.entity][:1]
        return tuple(found or filter(self._abbreviates_table, list(self.types)[:1]))

    @property
    def own(self) -> Columns:
        """Its own key, if that is one column."""
        return self.identifiers[:1]

    @cached_property
    def foreign(self) -> list[Columns]:
        """Its keys to other things, in the order of its columns."""
        wide = [key.columns for key in self.declared.foreign if len(key.columns) > 1]
        taken = {*self.identifiers, *(column for key in wide for column in key)}
        keys = (c for c in self.types if c in self.entities or entity_of(c) in self._known)
        return [(column,) for column in keys if column not in taken] + wide

    @property
    def compound(self) -> Columns:
        """Its key of several parts: the declared one, or all the keys of a table of links."""
        parts = self.declared.primary or tuple(c for c in self.types if c in self.entities)
        return parts if len(parts) > 1 and not self.own else ()

    def refers_to(self, column: str, other: TableKeys) -> bool:
        """Whether the name of a column says that it holds the key of the other table."""
        entity = self.entities.get(column)
        if entity is None or any(column in key.columns for key in self.declared.foreign):
            return False
        if entity == other.entity or any(entity == other.entities.get(c) for c in other.own):
            return True
        # A role comes first, as in `src_airport_id`; but `media_type_id` may have its own table.
        return entity not in self._known and other.entity in _endings(self._subjects[column])

    def far_keys(self, joined: Columns) -> list[Columns]:
        """The keys by which a path could start or end here, when it joins by `joined`."""
        if self.own:
            return [self.own]
        if others := [key for key in self.foreign if not set(key) & set(joined)]:
            return others
        if len(joined) > 1:
            return [joined]
        rest = [c for c in self.declared.primary or self.types if c not in joined]
        return [(column,) for column in rest] or [joined]

    def _subject(self, column: str) -> list[str] | None:
        """The words of a key's name that say what it identifies: `[]` for `id`, None for no key."""
        words = _words(column)
        if len(words) > 1 and len(words[0]) <= 2 and words[0] != "id":
            words = words[1:]  # The table's initials, as in `ps_partkey`.
        if not words:
            return None
        if words[-1] in _KEY_WORDS:
            return words[:-1]
        if words[0] == "id":
            return words[1:]
        if words[-1].endswith("key") and len(words[-1]) >= len("custkey") - 1:
            return [*words[:-1], words[-1].removesuffix("key")]
        for ending in filter(words[-1].endswith, _WEAK_ENDINGS):
            subject = [word for word in (*words[:-1], words[-1].removesuffix(ending)) if word]
            if any(entity in self._known for entity in _endings(subject)):
                return subject
        return None

    def _abbreviates_table(self, column: str) -> bool:
        """Whether a column is named for this table, as `c_custkey` is for `customer`."""
        entity = self.entities.get(column)
        if entity is None or entity in self._known or len(entity) < 3:
            return False
        if any(other in self.entity for c, other in self.entities.items() if c != column):
            return False  # It is named for the things that it links, as `partsupp` is.
        words = _words(self.name)
        return self.entity.startswith(entity) if len(words) == 1 else entity in _endings(words)


def _words(name: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(name)]


def _entity(words: Sequence[str]) -> str:
    name = "".join([*words[:-1], *(_IRREGULAR.get(word, word) for word in words[-1:])])
    stem = name.rstrip("es") or name
    return stem[:-1] + "i" if stem.endswith("y") else stem


def _endings(words: Sequence[str]) -> Iterable[str]:
    return (_entity(words[start:]) for start in range(len(words)))
