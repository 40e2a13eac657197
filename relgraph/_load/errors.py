"""What users are told when DuckDB cannot read their rows."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import duckdb
import pyarrow as pa

from relgraph._errors import RelgraphError, TooLargeError, is_out_of_space
from relgraph._files import why_no_date

_MIXED_OBJECTS = "; if a pandas column mixes types, give it one, as with .astype('string')"


@contextmanager
def reading_errors() -> Iterator[None]:
    """Turn what DuckDB raises for the user's data or expressions into our errors."""
    try:
        yield
    except duckdb.OutOfMemoryException as error:
        if "max_temp_directory_size" in str(error):
            raise TooLargeError(_no_room(error)) from error
        raise TooLargeError(
            f"reading the rows needs more than memory_limit allows ({_reason(error)}); narrow the "
            "path with a filter, or raise the limit with SET memory_limit"
        ) from error
    except (duckdb.InternalException, duckdb.FatalException):
        raise
    except (duckdb.Error, OSError, pa.ArrowInvalid) as error:  # Arrow relays errors in a stream.
        reason = _reason(error)
        if is_out_of_space(error):
            raise RelgraphError(_no_room(error)) from error
        hint = _MIXED_OBJECTS if "Python Conversion Failure" in reason else why_no_date(reason)
        raise RelgraphError(f"the rows could not be read: {reason}{hint}") from error


def _no_room(error: Exception) -> str:
    return (
        f"the disk is full ({_reason(error)}); free some space. Temporary files go to DuckDB's "
        "temp_directory, up to its max_temp_directory_size, and to the folder in TMPDIR"
    )


def _reason(error: Exception) -> str:
    return str(error).split("\n\n")[0]
