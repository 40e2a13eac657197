"""Frames and graphs are registered under names, which are text."""

import pyarrow as pa
import pytest

from relgraph import RelgraphError


def test_a_name_that_is_not_text_is_refused(db):
    with pytest.raises(RelgraphError, match="a name is text"):
        db.unregister(None)
    with pytest.raises(RelgraphError, match="a name is text"):
        db.register(7, pa.table({"a": [1]}))
