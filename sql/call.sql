-- One call of a table function: the join plans, the kernels, and the join back to the keys.
WITH $tables
_relgraph_answer AS MATERIALIZED (
    SELECT $compute(
        current_connection_id(), $handle, current_setting('threads'),
        current_setting('memory_limit')$names
    ) AS answer
    $inputs
)
$rows
