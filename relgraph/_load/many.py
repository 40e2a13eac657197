"""What a function is asked about when there are many graphs: a list of paths, or partitions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Annotated

from duckdb import DuckDBPyConnection

from relgraph._errors import RelgraphError
from relgraph._load.errors import reading_errors
from relgraph._load.fetch import read_named_nodes, read_rows
from relgraph._load.parts import Parts
from relgraph._load.plan import JoinPlan
from relgraph._load.snapshot import one_snapshot
from relgraph._load.spec import GraphSpec
from relgraph._load.triple_index import read_together
from relgraph._options import Option, parameters_of
from relgraph._path import Catalog
from relgraph._path.resolver import foresee
from relgraph._runtime import Interrupted, Kept, current_job


@dataclass(frozen=True)
class ManyPlans:
    plans: tuple[JoinPlan, ...]
    """One for each distinct path. Its `spec` has the path as it was given."""
    is_list: bool
    partition_by: Annotated[
        str | None,
        Option("Answer for each value of this expression over the first step's row.", added=1),
    ] = None

    @classmethod
    def of(
        cls, spec: GraphSpec, paths: str | Sequence[str], partition_by: str | None, catalog: Catalog
    ) -> ManyPlans:
        """`spec` has the options of all the graphs."""
        specs = [
            replace(spec, path=path) for path in ([paths] if isinstance(paths, str) else paths)
        ]
        by_path = {each.path: each for each in specs}
        if not by_path:
            raise RelgraphError("the list of paths is empty; give at least one")
        foresee(by_path, catalog, spec.params)
        job, plans = current_job(), list[JoinPlan]()
        with job.doing("resolving paths"):
            for each in by_path.values():
                job.report(len(plans) / len(by_path))
                with _naming(each.path, among=len(by_path)):
                    plans.append(JoinPlan.of(each, catalog, partition_by=partition_by))
        job.warnings[:] = dict.fromkeys(job.warnings)
        return cls(tuple(plans), not isinstance(paths, str), partition_by)

    def changed(self, change: Callable[[JoinPlan], JoinPlan]) -> ManyPlans:
        """Itself, if the change leaves every plan as it is."""
        plans = tuple(map(change, self.plans))
        same = all(new is old for new, old in zip(plans, self.plans, strict=True))
        return self if same else replace(self, plans=plans)


(PARTITION_BY,) = parameters_of(ManyPlans)


@dataclass(eq=False)
class ManySource:
    many: ManyPlans
    read: Callable[[ManyPlans], list[Parts]]
    _loaded: Kept[list[Parts]] | None = field(default=None, init=False)

    @property
    def is_loaded(self) -> bool:
        return self._loaded is not None

    def load(self) -> list[Parts]:
        """The parts of each plan. The first call reads the rows, and later ones return at once."""
        if self._loaded is None:
            self._loaded = Kept(lambda: self.read(self.many))
        return self._loaded.get()


def load_many(many: ManyPlans, connection: DuckDBPyConnection) -> list[Parts]:
    """Read the rows of all the plans, from one state of the tables."""
    job, found = current_job(), list[Parts]()
    with job.doing("reading rows"), reading_errors(), one_snapshot(connection):
        given = read_named_nodes(many.plans[0], connection)
        together = read_together(many.plans, connection)
        for place, plan in enumerate(many.plans):
            job.report(place / len(many.plans))
            with _naming(plan.spec.path, among=len(many.plans)), reading_errors():
                if place in together:
                    found.append(Parts.of(plan, together[place], given))
                else:
                    found.append(Parts.of(*read_rows(plan, connection), given))
    return found


@contextmanager
def _naming(path: str, among: int) -> Iterator[None]:
    """An error says which of several paths it is about, unless it quotes that path already."""
    try:
        yield
    except RelgraphError as error:
        if among > 1 and not isinstance(error, Interrupted) and path not in str(error):
            cause, newline, excerpt = str(error).partition("\n")
            error.args = (f"{cause} (in the path {path}){newline}{excerpt}",)
        raise


def checked_paths(paths: str | Iterable[str]) -> str | list[str]:
    """One path stays text, since only a list gives the results a column `path`."""
    if not isinstance(paths, Iterable):
        raise RelgraphError(f"give a path as text, or a list of paths, not {paths!r}")
    return paths if isinstance(paths, str) else list(paths)
