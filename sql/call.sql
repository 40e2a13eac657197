-- One call of a table function: the join plans, the call into Python, and the result's rows.
WITH $tables
_relgraph_answer AS MATERIALIZED (
    SELECT $compute(
        current_connection_id(), $handle, current_setting('threads'),
        current_setting('memory_limit')$names
    ) AS answer
    $inputs
)
$rows
