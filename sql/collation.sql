-- The collation of a dictionary's keys, or NULL. No type shows it, so texts are compared under it.
SELECT nullif(concat_ws('.',
    CASE WHEN cast_to_type('a', key) = 'A' THEN 'nocase' END,
    CASE WHEN cast_to_type('e', key) = chr(233) THEN 'noaccent'
         WHEN cast_to_type('e' || chr(769), key) = chr(233) THEN 'nfc' END
), '')
FROM (SELECT any_value(key)::VARCHAR AS key FROM $keys WHERE false)
