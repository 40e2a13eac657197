"""A small marketplace to which a test adds rings, day by day."""

import relgraph
from relgraph._api.cli.marketplace import CREATED, marketplace

CARDS = "payments(account, card)"
FIRST_PLANTED = 1_000_000


class Shop:
    """Ring number n has the accounts `member(n, 0)`, `member(n, 1)`, …, made minutes apart."""

    def __init__(self, database=":memory:", accounts=1_000, rings=0, path=CARDS):
        self.db, self.path = relgraph.connect(database), path
        for name, table in marketplace(accounts, rings).items():
            self.db.register("frame", table).sql(f"CREATE TABLE {name} AS FROM frame")

    def join(self, ring, places, card=None):
        """These members sign up, and pay with the ring's card or that of the ring `card`."""
        rows = f"FROM (SELECT unnest({list(places)}) AS n, {member(ring, 0)} + n AS id)"
        began = f"TIMESTAMP '2025-03-10' + INTERVAL {ring * 5} DAY + to_minutes(n * 3)"
        self.db.sql(f"INSERT INTO accounts SELECT id, {began} {rows} ANTI JOIN accounts USING (id)")
        self.db.sql(f"INSERT INTO payments SELECT id, {member(card or ring, 0)} {rows}")

    def leave(self, ring, places):
        keys = [member(ring, place) for place in places]
        self.db.sql(f"DELETE FROM payments WHERE account IN {keys}")

    def rings(self, **options):
        return self.db.graph(self.path).rings(created=CREATED, **options)


def member(ring, place):
    return FIRST_PLANTED + 1_000 * ring + place


def ring_with(relation, node):
    """The row of this node, by column, or None."""
    rows = relation.to_arrow_table().to_pylist()
    return next((row for row in rows if row["node"] == node), None)


def verdicts(*rows):
    """A query for these pairs of an id and a verdict."""
    values = ", ".join(f"('{name}', '{verdict}')" for name, verdict in rows)
    return f"FROM (VALUES {values}) AS marks(ring_id, verdict)"
