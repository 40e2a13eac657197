-- The nodes that a table names: by its column `node`, or else by its first. Its columns cannot be
-- known for a temporary table or a CTE, so stand-ins follow them: a name means the first column
-- that has it. The value is the second column, unless that is the node.
SELECT list({
    'key': node::VARCHAR,
    'side': side::VARCHAR,
    'value': CASE WHEN lower(alias(#2)) <> 'node' THEN TRY_CAST(#2 AS DOUBLE) END,
    'label': $label::VARCHAR$graph_fields
})
FROM (SELECT *, NULL AS side, #1 AS node$stand_ins FROM $table)
