-- A step's rows, with each key as one value. Next to a filtered step, only those that join it.
SELECT $columns
FROM ($step) AS step
$narrowing
