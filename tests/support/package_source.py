"""The package's modules as syntax trees, for the tests of its structure."""

import ast
from dataclasses import dataclass
from importlib.util import resolve_name
from pathlib import Path

import relgraph


@dataclass(frozen=True)
class Module:
    name: str
    package: str
    tree: ast.Module


def read_modules():
    folder = Path(relgraph.__file__).parent
    for file in sorted(folder.rglob("*.py")):
        package = ".".join(file.parent.relative_to(folder.parent).parts)
        name = package if file.stem == "__init__" else f"{package}.{file.stem}"
        yield Module(name, package, ast.parse(file.read_text(encoding="utf-8")))


MODULES = {module.name: module for module in read_modules()}


def imports_of(module, *, for_types=True):
    """Our modules that this one imports, anywhere in it and in any form.

    Without `for_types`, the imports under `if TYPE_CHECKING:` are left out, since they never run.
    """
    names, pending = set(), [module.tree]
    while pending:
        node = pending.pop()
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), module.package)
            members = (f"{source}.{alias.name}" for alias in node.names)
            names.update(member if member in MODULES else source for member in members)
        if not for_types and isinstance(node, ast.If) and is_type_checking(node.test):
            pending += node.orelse
        else:
            pending += ast.iter_child_nodes(node)
    return names & MODULES.keys()


def is_type_checking(condition):
    return ast.unparse(condition) in ("TYPE_CHECKING", "typing.TYPE_CHECKING")
