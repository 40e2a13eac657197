-- A step's rows with integer codes for keys, as one list. A list of structs is built several
-- times faster than a list for each column.
SELECT list({'in': $in_code, 'out': $out_code$weight})
FROM $rows AS step
$joins
