"""The options of each path: its own, or else the graph's."""

from __future__ import annotations

from collections.abc import Sequence

from relgraph._errors import RelgraphError
from relgraph._load.spec import GraphSpec
from relgraph._path import Path
from relgraph._path.options import PathOptions
from relgraph._path.times import TIME_PAYLOADS, Window
from relgraph._runtime import current_job

_ADD_A_TIME = "name it as a third column, as in logins(account, device, ts)"


def options_of(spec: GraphSpec, paths: Sequence[Path]) -> tuple[PathOptions, ...]:
    """The options in force for each path. Raises for one that cannot be followed."""
    if spec.within is not None:
        Window.of(spec.within)
        if not any(path.time for path in paths):
            raise RelgraphError(f"within needs to know when each row happened; {_ADD_A_TIME}")
    found = tuple(_options_of(spec, path) for path in paths)
    if spec.one_id_space and len({options.max_fanout for options in found}) > 1:
        raise RelgraphError(
            f'with kind="{spec.kind}" all paths reach the same ends, so they need the same '
            "max_fanout; give it as an option of the graph"
        )
    counts = spec.min_shared > 1 or spec.link_weight in ("count", "rarity")
    if not counts and any((options.counts_as or 1) > 1 for options in found):
        current_job().warnings.append(
            "counts_as changes nothing here: it is for min_shared, and for "
            'link_weight="count" or "rarity"'
        )
    return found


def _options_of(spec: GraphSpec, path: Path) -> PathOptions:
    own = path.options
    for name in ("within", "counts_as"):
        if getattr(own, name) is not None and spec.kind != "shared":
            raise RelgraphError(f'{name} is for kind="shared"; remove it from {path.text}')
    if own.within is not None and path.time is None:
        raise RelgraphError(f"{path.text} has a window, but no time column; {_ADD_A_TIME}")
    within = spec.within if own.within is None else own.within
    if within is None or path.time is None:
        return PathOptions(None, own.max_fanout or spec.max_fanout, own.counts_as)
    window = Window.of(within)
    kinds = [name for step in path.steps for name in step.payloads if name in TIME_PAYLOADS]
    if len(kinds) == 1:  # Otherwise the rows will show which kind of time it is.
        window.check(kinds[0], path.time)
    return PathOptions(within, own.max_fanout or spec.max_fanout, own.counts_as)
