-- One call of a table function: the join plan, the kernels, and the join back to the keys.
WITH $tables
_relgraph_answer AS MATERIALIZED (
    SELECT $compute(
        current_connection_id(), $handle, current_setting('threads'),
        current_setting('memory_limit'), $names
    ) AS answer
    FROM $inputs
)
SELECT $columns
FROM (SELECT $unnested FROM _relgraph_answer) AS answer
$joins
$grouping
