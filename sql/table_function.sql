-- The Python client can define only scalar functions. This one runs when the caller's query is
-- bound and returns SQL, which then runs as part of that query and sees all that it sees.
CREATE OR REPLACE TEMP MACRO $name($parameters) AS TABLE
FROM query($compile($name_text, [$arguments], $search_paths))
