-- The edges of a graph, to be read once. Nothing is held here unless it has to be shuffled.
WITH $steps,
_relgraph_edges AS (
    SELECT a, b
    FROM (SELECT CAST(a AS $start_type) AS a, CAST(b AS $end_type) AS b FROM ($pairs))
    WHERE $no_loops
)
SELECT $columns
FROM $edges
