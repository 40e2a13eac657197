-- Bytes that sort as a key does, but under no collation. Without the empty text, a short key
-- would get an integer in place of bytes.
CASE WHEN typeof([$key]) = 'VARCHAR[]' THEN encode($key::VARCHAR)
     ELSE create_sort_key($key, 'ASC NULLS LAST', '', 'ASC NULLS LAST') END
