-- The nodes that a table names: by its column `node`, or else by its first. The union supplies
-- the columns that it lacks, since they cannot be known for a temporary table or a CTE.
SELECT list({
    'key': coalesce(node::VARCHAR, #1::VARCHAR),
    'side': side::VARCHAR,
    'value': TRY_CAST(#2 AS DOUBLE),
    'label': $label::VARCHAR
})
FROM (FROM $table UNION ALL BY NAME SELECT NULL AS node, NULL AS side WHERE false)
