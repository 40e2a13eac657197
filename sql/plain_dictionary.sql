-- The dictionary of a level whose keys are known to have one spelling each. It is quick to plan.
SELECT key, (row_number() OVER (ORDER BY key ASC NULLS LAST) - 1)::INTEGER AS code
FROM (SELECT DISTINCT key FROM ($keys))
