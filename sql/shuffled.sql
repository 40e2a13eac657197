-- Each edge once, in an order that only the seed decides. DuckDB spills both steps to disk.
(SELECT DISTINCT $edge FROM _relgraph_edges) AS edges(a, b)
ORDER BY hash(xor(hash(xor(hash(a), $seed::UBIGINT)), hash(b))) ASC, a ASC, b ASC
