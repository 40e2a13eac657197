-- The collation of a value, or NULL. typeof() does not show it, so we compare sample texts that
-- are cast to the value's type. DuckDB works this out before it reads a row.
CASE WHEN typeof([$value]) = 'VARCHAR[]' THEN nullif(concat_ws('.',
    CASE WHEN cast_to_type('a', $value::VARCHAR) = 'A' THEN 'nocase' END,
    CASE WHEN cast_to_type('e', $value::VARCHAR) = chr(233) THEN 'noaccent'
         WHEN cast_to_type($decomposed, $value::VARCHAR) = chr(233) THEN 'nfc' END
), '') END
