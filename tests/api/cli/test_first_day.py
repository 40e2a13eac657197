"""A daily job may start before its tables exist, but never takes one that does for empty."""

from relgraph._api.cli.daily import _is_missing


def test_a_table_is_missing_only_if_its_whole_name_finds_none(db):
    db.sql("CREATE TABLE rings(node INT); CREATE SCHEMA old; CREATE TABLE old.marks(node INT)")
    present = ["Rings", 'memory.main."rings"', "memory.rings", "old.marks", "SELECT 1", "[]"]
    missing = ["marks", "old.rings", '"the marks"', "marks.json"]
    assert [name for name in present + missing if _is_missing(db, name)] == missing
