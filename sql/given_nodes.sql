-- The nodes that a table names: by its column `node`, or else by its first. Its columns cannot be
-- known for a temporary table or a CTE, so stand-ins follow them: a name finds its first bearer.
SELECT list({
    'key': node::VARCHAR,
    'side': side::VARCHAR,
    'value': TRY_CAST(#2 AS DOUBLE),
    'label': $label::VARCHAR$graph_fields
})
FROM (SELECT *, NULL AS side, #1 AS node$stand_ins FROM $table)
