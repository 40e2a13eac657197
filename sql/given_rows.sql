-- Some columns of a table, as text. The union adds, as NULL, the optional ones that it lacks. We
-- cannot look up the columns of a temporary table or a CTE beforehand.
SELECT list(struct_pack($fields))
FROM (SELECT *, $required FROM $table UNION ALL BY NAME SELECT $nulls WHERE false)
