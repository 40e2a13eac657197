"""Describes all that a user's program can depend on, by using relgraph as that program would.

A fact is a sentence and a list. The sentence's last words say what a later version may do to the
list: "include" lets it grow, "begin with" lets it grow at its end, "are among" lets it shrink, and
"are" fixes it.

Run with a release installed, this file prints the facts for `tests/released_surface.json`.
"""

import contextlib
import dataclasses
import functools
import importlib
import inspect
import io
import json
import os
import pkgutil
import re
import runpy
import sys
import warnings
from unittest import mock

import duckdb

import relgraph

SPARK_CLASSES = {"SparkDatabase", "SparkGraph", "SparkGraphs", "SparkSubgraph"}

TABLES = """
    CREATE TABLE links AS
    SELECT a::INTEGER AS a, b::INTEGER AS b, 'end' || b AS word, 0.5 + a AS amount
    FROM range(5) t(a), range(5) u(b) WHERE a <> b;
    CREATE TABLE priors AS SELECT 1 AS node, 0.5 AS prior;
    CREATE TABLE labels AS SELECT 1 AS predicate, 'one' AS label;
    CREATE TABLE earlier AS SELECT 1 AS ring, 'r1' AS ring_id, 1 AS node;
"""
GRAPHS = {
    "shared": ("links(a, word)", {}),
    "shared with link weights": ("links(a, word)", {"link_weight": "rarity"}),
    "shared with priors": ("links(a, word)", {"node_weight": "priors"}),
    "shared by two paths": ("links(a, word) | links(a, b)", {}),
    "shared with names": ("links(a, word)", {"names": "labels"}),
    "shared within a window": ("links(a, word, b)", {"within": 2}),
    "undirected": ("links(a, b)", {"kind": "undirected"}),
    "undirected with weights": ("links(a, b)", {"kind": "undirected", "weight": "amount"}),
    "directed": ("links(a, b)", {"kind": "directed"}),
    "directed with weights": ("links(a, b)", {"kind": "directed", "weight": "amount"}),
    "bipartite": ("links(a, word)", {"kind": "bipartite"}),
    "bipartite with weights": ("links(a, b)", {"kind": "bipartite", "weight": "amount"}),
    "bipartite by two paths": ("links(a, word) | links(a, b)", {"kind": "bipartite"}),
}
GRAPH_OPTIONS = [
    *({name: None} for name in ("max_fanout", "link_weight", "weight", "node_weight", "exclude")),
    {"labels": None},
    {"labels": "labels"},
    {"max_fanout": 3},
    {"min_shared": 1},
    {"min_shared": 2},
    *({"link_weight": name} for name in ("count", "jaccard", "cosine", "overlap", "lift")),
    *({"link_weight": name} for name in ("pathsim", "surprise")),
    {"link_weight": "cosine", "weight": "amount"},
    {"link_weight": "jaccard", "min_weight": 0.5},
    {"significance": 0.05},
    {"exclude": [1]},
    {"combine": "sum"},
    {"kind": "directed", "weight": "amount", "combine": "max"},
]
CALLS = {  # For each method, its SQL function and the arguments that it needs.
    "densest": ("densest_subgraph", {}),
    "dense_subgraphs": ("dense_subgraphs", {}),
    "evidence": ("subgraph_evidence", {"nodes": [1, 2]}),
    "degrees": ("node_degrees", {}),
    "hubs": ("hubs", {}),
    "is_hub": ("is_hub", {"node": 1}),
    "core_numbers": ("core_numbers", {}),
    "neighbors": ("node_neighbors", {"node": 1}),
    "edges": ("graph_edges", {}),
    "triangle_count": ("triangle_count", {}),
    "triangles": ("node_triangles", {}),
    "edge_triangles": ("edge_triangles", {}),
    "clusters": ("graph_clusters", {}),
    "sweep_cut": ("sweep_cut", {}),
    "conductance": ("conductance", {"nodes": [1, 2]}),
    "explain": ("explain_path", {}),
    "list_triangles": ("list_triangles", {}),
    "ends": ("graph_ends", {}),
    "similar": ("similar_nodes", {}),
    "pagerank": ("pagerank", {}),
    "communities": ("graph_communities", {}),
    "associates": ("associates", {"nodes": [1]}),
    "rings": ("rings", {}),
    # After a space comes the option that gives the call more columns.
    "rings previous": ("rings", {"previous": "earlier"}),
    "evidence group_by": ("subgraph_evidence", {"nodes": "earlier", "group_by": "ring"}),
    "dense_subgraphs around": ("dense_subgraphs", {"around": [1]}),
}


def python_facts():
    yield "relgraph: names include", sorted(relgraph.__all__)
    for name in relgraph.__all__:
        value = getattr(relgraph, name)
        yield from (class_facts if inspect.isclass(value) else parameter_facts)(name, value)
        if dataclasses.is_dataclass(value):
            fields = [field.name for field in dataclasses.fields(value)]
            yield f"{name}: fields begin with", [f for f in fields if not f.startswith("_")]


def spark_facts():
    """These classes are not exported, and making one takes a session, so they are looked up."""
    package = importlib.import_module("relgraph._spark")
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        for name, value in vars(importlib.import_module(module.name)).items():
            if name in SPARK_CLASSES and value.__module__ == module.name:
                yield from class_facts(name, value)


def class_facts(name, cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith("relgraph")]
    members = {member for base in own for member in (*vars(base), *inspect.get_annotations(base))}
    members.discard("of")  # It makes a result from a private object, so no program can call it.
    protocols = {"__bool__", "__enter__", "__exit__", "__iter__", "__len__", "_repr_html_"}
    members = sorted(m for m in members if not m.startswith("_") or m in protocols)
    if issubclass(cls, BaseException):
        yield f"{name}: bases include", [base.__name__ for base in cls.__mro__[1:-1]]
    yield f"{name}: members include", members
    yield f"{name}: abstract methods are", sorted(getattr(cls, "__abstractmethods__", ()))
    if issubclass(cls, tuple):
        yield f"{name}: items are", list(cls._fields)
    for member in members:
        if not member.startswith("_") and callable(value := getattr(cls, member, None)):
            yield from parameter_facts(f"{name}.{member}", value)


def parameter_facts(name, function):
    kinds = inspect.Parameter
    parameters = [
        p
        for p in inspect.signature(function).parameters.values()
        if p.name != "self" and p.kind not in (kinds.VAR_POSITIONAL, kinds.VAR_KEYWORD)
    ]
    by_name = [p for p in parameters if p.kind != kinds.POSITIONAL_ONLY]
    by_position = [p for p in parameters if p.kind != kinds.KEYWORD_ONLY]
    defaults = [f"{p.name}={p.default!r}" for p in parameters if p.default is not p.empty]
    yield f"{name}: positional parameters begin with", [p.name for p in by_position]
    yield f"{name}: keywords include", [p.name for p in by_name]
    yield f"{name}: defaults include", defaults
    # A function that only forwards its arguments does not show which it needs.
    if parameters or not inspect.signature(function).parameters.keys() - {"self"}:
        required = [p.name for p in parameters if p.default is p.empty]
        yield f"{name}: required parameters are among", required


def sql_facts():
    with relgraph.connect() as db:
        listing = "FROM duckdb_functions() WHERE NOT internal AND function_type LIKE 'table%'"
        for name, parameters in db.sql(f"SELECT function_name, parameters {listing}").fetchall():
            if not name.startswith("_"):
                yield f"SQL {name}: parameters begin with", parameters


def option_facts():
    with relgraph.connect() as db:
        db.sql(TABLES)
        accepted = []
        for options in GRAPH_OPTIONS:
            with contextlib.suppress(relgraph.RelgraphError, TypeError):
                db.graph("links(a, b)", **options)
                accepted.append(", ".join(f"{name}={value!r}" for name, value in options.items()))
        yield "Database.graph: accepted options include", accepted
        yield "suggest_paths: columns are", columns(db.suggest_paths("links"))
        yield "SQL suggest_paths: columns are", columns(db.sql("FROM suggest_paths('links')"))


def result_facts(title):
    """A call that the graph refuses gives no fact, so a later version may answer it."""
    path, options = GRAPHS[title]
    with relgraph.connect() as db:
        db.sql(TABLES)
        graph = db.graph(path, **options)
        for method, (function, arguments) in CALLS.items():
            with contextlib.suppress(relgraph.RelgraphError):
                result = getattr(graph, method.split()[0])(**arguments)
                if not isinstance(result, duckdb.DuckDBPyRelation):
                    yield f"{method}, {title}: classes are", [type(result).__name__]
                    result = getattr(result, "nodes", None)
                if isinstance(result, duckdb.DuckDBPyRelation):
                    yield f"{method}, {title}: columns are", columns(result)
            named = "".join(f', "{k}" := {v!r}' for k, v in (arguments | options).items())
            with contextlib.suppress(relgraph.RelgraphError, duckdb.Error):
                rows = db.connection.sql(f"FROM {function}('{path}'{named})")
                call = " ".join([function, *method.split()[1:]])
                yield f"SQL {call}, {title}: columns are", columns(rows)


def many_graph_facts():
    with relgraph.connect() as db:
        db.sql(TABLES)
        graphs = db.graphs(["links(a, word)", "links(a, b)"], partition_by="b % 2")
        for method, (_, arguments) in CALLS.items():
            result = getattr(graphs, method.split()[0])(**arguments)
            yield f"{method}, many graphs: columns are", columns(result)


def columns(relation):
    return [f"{name} {kind}" for name, kind in zip(relation.columns, relation.types, strict=True)]


def command_facts():
    overview = help_of()
    commands = re.findall(r"^  ([a-z][a-z-]+)  ", overview, re.MULTILINE)
    yield "command line: commands include", commands
    yield "command line: flags include", list(flags_in(overview))
    for command in commands:
        text = help_of(command)
        yield f"relgraph {command}: flags include", list(flags_in(text))
        needed = re.search(rf"usage: relgraph {command}(.*)", text)[1]
        required = re.findall(r" (-[\w-]+|[A-Z]+)", re.sub(r"\[.*?\]", "", needed))
        yield f"relgraph {command}: required arguments are among", required


def flags_in(text):
    """Each flag, whether it takes a value, each of its choices, and its default."""
    for forms, words in re.findall(r"^  (-\S+(?: \S+)*)\s+(?!\s|-)(.*)", text, re.MULTILINE):
        flags = re.findall(r"(?:^|, )(-[\w-]+)", forms)
        value = forms.rpartition(", ")[2].partition(" ")[2]
        yield from (f"{flag} VALUE" if value else flag for flag in flags)
        if value.islower():
            yield from (f"{flags[-1]} {choice}" for choice in re.findall(r"[\w-]+", value))
        if default := re.search(r"Default: (\S+)\.$", words):
            yield f"{flags[-1]} is {default[1]} by default"


def help_of(*command):
    """What `python -m relgraph COMMAND --help` prints in a very wide terminal."""
    with (
        mock.patch.object(sys, "argv", ["relgraph", *command, "--help"]),
        mock.patch.dict(os.environ, COLUMNS="1000", NO_COLOR="1"),
        contextlib.redirect_stdout(io.StringIO()) as printed,
        contextlib.suppress(SystemExit),
    ):
        runpy.run_module("relgraph", run_name="__main__")
    return printed.getvalue()


AREAS = {
    "Python": python_facts,
    "Spark": spark_facts,
    "SQL": sql_facts,
    "options and suggestions": option_facts,
    "commands": command_facts,
    "results, many graphs": many_graph_facts,
    **{f"results, {title}": functools.partial(result_facts, title) for title in GRAPHS},
}


def broken(released, present):
    """A message for each released fact that no longer holds."""
    return [
        f"{fact} {items}; now {present.get(fact, 'missing')}"
        for fact, items in released.items()
        if fact not in present or not still_holds(fact, items, present[fact])
    ]


def still_holds(fact, released, present):
    if fact.endswith("include"):
        return set(released) <= set(present)
    if fact.endswith("are among"):
        return set(released) >= set(present)
    if fact.endswith("begin with"):
        return present[: len(released)] == released
    return present == released


def as_json(area):
    """One fact a line, without those that an empty list makes always true."""
    lines = (
        f"    {json.dumps(fact)}: {json.dumps(items)}"
        for fact, items in sorted(AREAS[area]())
        if items or not fact.endswith(("include", "begin with"))
    )
    return f"  {json.dumps(area)}: {{\n" + ",\n".join(lines) + "\n  }"


if __name__ == "__main__":
    warnings.simplefilter("ignore", relgraph.RelgraphWarning)
    print("{\n" + ",\n".join(map(as_json, AREAS)) + "\n}")
