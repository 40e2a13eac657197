"""Frames and graphs are registered under names, which are text."""

import pyarrow as pa
import pytest

from relgraph import RelgraphError


@pytest.mark.parametrize("name", [None, 7])
def test_a_name_that_is_not_text_is_refused(db, name):
    with pytest.raises(RelgraphError, match="a name is text"):
        db.unregister(name)
    with pytest.raises(RelgraphError, match="a name is text"):
        db.register(name, pa.table({"a": [1]}))
