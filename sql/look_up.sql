-- For each wanted text, the place of the known key that it spells, or NULL.
SELECT min(known.place)
FROM (SELECT *, TRY_CAST(key AS $type) AS typed FROM wanted) AS wanted
LEFT JOIN (SELECT place, TRY_CAST(key AS $type) AS typed FROM known) AS known ON $equal
GROUP BY wanted.place
ORDER BY wanted.place ASC
