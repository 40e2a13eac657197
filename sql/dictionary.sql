-- The distinct keys of a level, numbered in their order so that row order changes nothing.
SELECT key, (row_number() OVER (ORDER BY key) - 1)::INTEGER AS code
FROM (SELECT DISTINCT key FROM ($keys) WHERE $needed)
