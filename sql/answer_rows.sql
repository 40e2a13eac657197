-- The rows of a call's answer for one plan, joined back to their keys.
SELECT $columns
FROM (SELECT $unnested FROM _relgraph_answer) AS answer
$joins
$ending
