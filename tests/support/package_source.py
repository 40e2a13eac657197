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


def imports_of(module):
    """Our modules that this one imports, anywhere in it and in any form."""
    names = set()
    for node in ast.walk(module.tree):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), module.package)
            members = (f"{source}.{alias.name}" for alias in node.names)
            names.update(member if member in MODULES else source for member in members)
    return names & MODULES.keys()
