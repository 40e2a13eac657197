"""The join plan: the steps of all paths, and which of their keys are one id space."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from relgraph._load.path_options import options_of
from relgraph._load.spec import GraphSpec
from relgraph._path import Catalog, Key, Path, Step, resolve
from relgraph._path.name_tables import NameTable, resolve_names
from relgraph._path.options import PathOptions
from relgraph._path.partition import partition_key
from relgraph._path.round_trips import warn_of_round_trips

Side = Literal["start", "end"]
Way = Literal["in", "out", "partition"]
WAYS: tuple[Way, Way] = ("in", "out")
"""The keys that every step has."""

STARTS = 0
"""The id space of the starts."""
PARTITIONS = 9999
"""The id space of the values of `partition_by`. It comes after that of any step."""

FITS_BIGINT = ("TINYINT", "SMALLINT", "INTEGER", "BIGINT", "UTINYINT", "USMALLINT", "UINTEGER")


@dataclass(frozen=True)
class PlannedStep:
    """A step, with the number of its path and the id spaces of its keys."""

    step: Step
    path: int
    in_space: int
    out_space: int
    partition: Key | None = None
    """Set in the first step of each path, if the rows are partitioned."""

    @property
    def ways(self) -> tuple[Way, ...]:
        return (*WAYS, "partition") if self.partition else WAYS

    def key(self, way: Way) -> Key:
        if way == "partition" and self.partition:
            return self.partition
        return self.step.in_key if way == "in" else self.step.out_key

    def space(self, way: Way) -> int:
        return self.in_space if way == "in" else self.out_space if way == "out" else PARTITIONS


@dataclass(frozen=True)
class Role:
    """What a run of consecutive ids stands for."""

    space: int
    side: Side
    via: str
    """The path that leads to these keys, or all paths."""


@dataclass(frozen=True)
class JoinPlan:
    spec: GraphSpec
    paths: tuple[Path, ...]
    steps: tuple[PlannedStep, ...]
    """The steps of all paths, in order."""
    path_options: tuple[PathOptions, ...]
    """For each path, its own options, or else the graph's."""
    keeps_routes: bool = False
    """Set for a call that counts routes, where the graph itself does not."""
    names: Mapping[int, NameTable] = field(default_factory=dict)
    """For each space whose keys have names, the table of those."""
    partition_by: str | None = None

    @classmethod
    def of(
        cls,
        spec: GraphSpec,
        catalog: Catalog,
        *,
        reads_times: bool = True,
        partition_by: str | None = None,
    ) -> JoinPlan:
        paths = resolve(
            spec.path,
            catalog,
            weight=spec.weight,
            labels=spec.labels,
            params=spec.params,
            partition_by=partition_by,
            one_id_space=spec.one_id_space,
            reads_times=reads_times,
            mirror=spec.kind != "undirected",
        )
        if spec.kind == "shared":
            warn_of_round_trips(paths)
        steps: list[PlannedStep] = []
        for number, path in enumerate(paths):
            space = STARTS
            for place, step in enumerate(path.steps, 1):
                closes = spec.one_id_space and place == len(path.steps)
                onward = STARTS if closes else len(steps) + 1
                steps.append(PlannedStep(step, number, space, onward, partition_key(step, catalog)))
                space = onward
        plan = cls(spec, paths, tuple(steps), options_of(spec, paths), partition_by=partition_by)
        return plan if spec.names is None else plan.with_names(spec.names, catalog)

    def with_names(self, text: str, catalog: Catalog) -> JoinPlan:
        spaces = self.start_and_end_spaces
        firsts = (self.members(space)[0] for space in spaces)
        keys = [(self.steps[number].key(way), self.steps[number].step) for number, way in firsts]
        tables = resolve_names(text, catalog, keys)
        return replace(self, names={spaces[place]: table for place, table in tables.items()})

    @property
    def text(self) -> str:
        return " | ".join(path.text for path in self.paths)

    @property
    def counts_routes(self) -> bool:
        return self.keeps_routes or self.spec.counts_routes

    @property
    def caps_fanout(self) -> bool:
        return any(options.max_fanout for options in self.path_options)

    @property
    def thins_links(self) -> bool:
        """Whether a window, `min_weight` or `significance` may leave starts of one end unlinked."""
        has_windows = any(options.within is not None for options in self.path_options)
        return bool(has_windows or self.spec.min_weight or self.spec.significance)

    @property
    def has_link_rule(self) -> bool:
        """Whether a link means more than that two starts share an end."""
        return bool(self.spec.min_shared > 1 or self.spec.link_weight or self.thins_links)

    @property
    def spaces(self) -> list[int]:
        return sorted({step.space(way) for step in self.steps for way in step.ways})

    def steps_of(self, path: int) -> list[int]:
        return [number for number, step in enumerate(self.steps) if step.path == path]

    @property
    def start_role(self) -> Role:
        return Role(STARTS, "start", self.text)

    @property
    def end_roles(self) -> tuple[Role, ...]:
        if self.spec.one_id_space:
            return (Role(STARTS, "end", self.text),)
        return tuple(
            Role(self.steps[self.steps_of(number)[-1]].out_space, "end", path.text)
            for number, path in enumerate(self.paths)
        )

    @property
    def node_roles(self) -> tuple[Role, ...]:
        return (self.start_role, *(self.end_roles if self.spec.two_sided else ()))

    @property
    def start_and_end_spaces(self) -> list[int]:
        return sorted({STARTS, *(role.space for role in self.end_roles)})

    @property
    def shown_spaces(self) -> list[int]:
        """The spaces whose keys can appear in a result."""
        return self.start_and_end_spaces + [PARTITIONS] * (self.partition_by is not None)

    def members(self, space: int) -> list[tuple[int, Way]]:
        """The keys that make up a space, each as the number of its step and its place in that."""
        numbered = enumerate(self.steps)
        return [(n, way) for n, step in numbered for way in step.ways if step.space(way) == space]

    def keys(self, space: int) -> list[Key]:
        return [self.steps[number].key(way) for number, way in self.members(space)]

    def is_integer(self, space: int) -> bool:
        types = [key.types or () for key in self.keys(space)]
        return all(len(t) == 1 and t[0] in FITS_BIGINT for t in types)

    def seen_type(self, space: int) -> tuple[str, ...] | None:
        """The type of a space, part by part, where all its keys are known to have the same."""
        types = {key.types for key in self.keys(space)}
        return types.pop() if len(types) == 1 else None

    def have_one_type(self, spaces: Sequence[int]) -> bool:
        """Whether the keys of these spaces are known to fit one column."""
        types = {self.seen_type(space) for space in spaces}
        fields = {key.names for space in spaces for key in self.keys(space) if len(key.names) > 1}
        return len(types) == 1 and None not in types and len(fields) <= 1

    def _pivot(self, path: int) -> int | None:
        """The step whose filter narrows the others: the first that names a node, or is filtered."""
        filtered = [n for n in self.steps_of(path) if self.steps[n].step.filtered]
        return min(filtered, key=lambda n: not self.steps[n].step.names_a_node, default=None)

    def narrowed_by(self, number: int) -> int | None:
        """The neighbouring step, if any, that lies towards the first filter of the path.

        These semi-joins keep the rows that a filter rules out from ever leaving DuckDB. The
        kernels finish the reduction, which they do faster. A partition exists even if its rows
        join nothing, so a step that has one is not narrowed.
        """
        pivot = self._pivot(self.steps[number].path)
        if pivot is None or pivot == number or self.steps[number].partition:
            return None
        return number - 1 if pivot < number else number + 1

    def distance_from_filter(self, number: int) -> int:
        """How far this step is from the first filter of its path, or else from its first step."""
        path = self.steps[number].path
        return abs(number - (self._pivot(path) or self.steps_of(path)[0]))
