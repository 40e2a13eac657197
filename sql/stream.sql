-- The edges of a graph, to be read in batches.
WITH $tables,
_relgraph_edges AS (SELECT a, b FROM (SELECT $start AS a, $end AS b FROM $pairs) WHERE $no_loops)
SELECT $columns
FROM _relgraph_edges
