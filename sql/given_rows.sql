-- Some columns of a table, as text. The union supplies the optional ones that it lacks, since they
-- cannot be known for a temporary table or a CTE.
SELECT list(struct_pack($fields))
FROM (SELECT *, $required FROM $table UNION ALL BY NAME SELECT $nulls WHERE false)
