-- Which tables a suggestion reads is not known until it runs, so no rows are handed over.
SELECT unnest(
    $suggest(
        current_connection_id(), $arguments, $search_paths, current_setting('threads'),
        current_setting('memory_limit')
    ),
    recursive := true
)
