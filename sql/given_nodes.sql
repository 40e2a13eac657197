-- The nodes that a table names: by its column `node`, or else by its first. Its columns cannot be
-- known for a temporary table or a CTE, so stand-ins follow them: a name means the first column
-- that has it.
SELECT list({
    'key': node::VARCHAR,
    'side': side::VARCHAR,
    'value': $weight,
    'label': $label::VARCHAR$graph_fields
})
FROM (SELECT *$padding, NULL AS side, #1 AS node$stand_ins FROM $table)
