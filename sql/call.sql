-- One call of a table function: the join plan, the kernels, and the join back to the keys.
WITH $plan,
_relgraph_answer AS MATERIALIZED (
    SELECT $compute(
        $call,
        current_setting('threads'),
        current_setting('memory_limit'),
        [$steps]::STRUCT("in" INTEGER, "out" INTEGER, weight DOUBLE)[][],
        [$key_texts],
        [$key_types],
        [$given]
    ) AS answer
)
SELECT $columns
FROM (SELECT $unnested FROM _relgraph_answer) AS answer
$joins
$grouping
