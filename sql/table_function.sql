-- The Python client can define only scalar functions. This one runs when the caller's query is
-- bound and returns SQL, which then runs as part of that query and sees all that it sees.
CREATE OR REPLACE $macro($parameters) AS TABLE
FROM query(_relgraph_compile(current_connection_id(), $name, [$arguments], $search_paths))
