-- The distinct keys of a level, numbered in their order so that row order changes nothing. Where
-- equal keys can be spelled differently, the spelling that sorts first as text stands for them all.
-- `spelled` is a constant, so DuckDB drops one half of the union before it reads a row.
WITH _keys AS NOT MATERIALIZED (SELECT key, $has_spellings AS spelled FROM ($keys) WHERE $needed)
SELECT key, (row_number() OVER (ORDER BY key ASC NULLS LAST) - 1)::INTEGER AS code
FROM (SELECT DISTINCT key FROM _keys WHERE NOT spelled)
UNION ALL
SELECT key, (row_number() OVER (ORDER BY $bytes ASC NULLS LAST) - 1)::INTEGER
FROM (SELECT arg_min(key, encode(key::VARCHAR)) AS key FROM _keys WHERE spelled GROUP BY $parts)
