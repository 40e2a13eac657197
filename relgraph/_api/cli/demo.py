"""`relgraph demo`: plant rings in a made-up marketplace, and find them again."""

from __future__ import annotations

import time

from relgraph._api.cli.marketplace import CREATED, PATH, SHAPES, marketplace
from relgraph._api.python.database import Database

_ACCOUNTS, _RINGS = 100_000, 2 * len(SHAPES)


def demonstrate(database: Database) -> str:
    """Run the demonstration, and tell what happened."""
    for name, table in marketplace(_ACCOUNTS, _RINGS).items():
        database.register(name, table)

    began = time.perf_counter()
    found = database.graph(PATH).rings(created=CREATED)
    seconds = time.perf_counter() - began

    database.register("found", found.to_arrow_table())
    rows = database.connection.sql("""
        SELECT found.ring, by_chance, min(shape), reason, count(shape), count(*)
        FROM found LEFT JOIN planted USING (node) GROUP BY ALL ORDER BY 1 ASC
    """).fetchall()
    lines = "\n".join(
        f"{ring:>4}  {chance:<11.2g}{shape or '-':<9}{reason}"
        for ring, chance, shape, reason, *_ in rows
    )
    guilty, listed = (sum(row[column] for row in rows) for column in (4, 5))
    ((planted,),) = database.connection.sql("SELECT count(DISTINCT node) FROM planted").fetchall()
    return f"""\
Made a marketplace of {_ACCOUNTS:,} accounts, with families, cafés, company cards, a placeholder
device and coupon launches, and hid {_RINGS} rings among them.

    relgraph rings "{PATH}" \\
        --created "{CREATED}"

In {seconds:.2f} s it found these. by_chance says how many such groups chance would give.
Below about 0.05, a group is unlikely to be an accident. Near that, it can go either way.

ring  by_chance  planted  reason
{lines}

They hold {guilty:,} of the {planted:,} planted accounts, and {listed - guilty:,} innocent ones.

Now try a file of your own:

    relgraph rings "'logins.csv'(account, device, ts)\""""
