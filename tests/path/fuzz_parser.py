"""Fuzz the path parser: `python tests/path/fuzz_parser.py -max_total_time=60` (needs atheris)."""

import sys

import duckdb

PIECES = [
    *("t", "a", "b", "e", "1", "é", "SELECT ", "unnest", "t(a, b)", "t{", "<a:b>", "{1,2}"),
    *"()[]{}'\"`$,.;|^/?*=\\ \n\xa0",
    *("->", "--", "/*", "*/", "$$", "$a$"),
]


def check(text):
    """Only a RelgraphError may come out, and DuckDB must see the same brackets in what passes."""
    from relgraph import RelgraphError
    from relgraph._path.route_syntax import write_route, write_term
    from relgraph._path.scanner import Scanner
    from relgraph._path.syntax import parse_expression, parse_paths, parse_table

    def parsed(parse, text, **dialect):
        try:
            return parse(Scanner(text, **dialect))
        except RelgraphError:
            return None

    def route_text(route):
        return write_route(route, lambda term: write_term(term.name))

    parsed(parse_table, text)
    parsed(parse_paths, text, spark_quoting=True)
    if expression := parsed(parse_expression, text):
        assert stays_inside_parentheses(expression.span.text)
    for path in parsed(parse_paths, text) or []:
        for step in path.steps:
            if step.route:
                again = parse_paths(Scanner(f"t{{{route_text(step.route)}}}"))[0].steps[0].route
                assert route_text(again) == route_text(step.route)


def stays_inside_parentheses(sql):
    """Whether, by DuckDB's own tokens, the first parenthesis of `(sql)` closes at its very end."""
    query = f"({sql})".encode()
    depth = 0
    for offset, _ in duckdb.tokenize(query.decode()):
        mark = query[offset : offset + 1]
        depth += (mark == b"(") - (mark == b")")
        if depth == 0 or mark == b";":
            return offset == len(query) - 1
    return depth > 0 and is_refused(query.decode())


def is_refused(sql):
    try:
        duckdb.extract_statements(f"SELECT {sql}")
    except duckdb.ParserException:
        return True
    return False


def fuzz_one(data):
    check(data.decode(errors="surrogateescape"))
    check("".join(PIECES[byte % len(PIECES)] for byte in data))


if __name__ == "__main__":
    import atheris

    with atheris.instrument_imports(include=["relgraph._path"]):
        import relgraph._path  # noqa: F401
    atheris.Setup(sys.argv, fuzz_one)
    atheris.Fuzz()
