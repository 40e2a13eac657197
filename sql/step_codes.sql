-- A step's rows with integer codes for keys, as one list. A list of structs is built several
-- times faster than a list for each column. A key that is not in its dictionary joins nothing.
SELECT list(struct_pack($fields))
FROM (SELECT $columns FROM $rows AS step $joins)
WHERE "in" IS NOT NULL AND "out" IS NOT NULL
