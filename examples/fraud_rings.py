"""The daily loop, over two days: find rings, have them reviewed, and follow them.

    python examples/fraud_rings.py OUTPUT_FOLDER [--data FOLDER]

The data folder holds accounts.csv (id, created, and any details), logins.csv (account, device, ts)
and payments.csv (account, card). With one, this runs a single day: open rings.html, download the
verdicts into the output folder, and run it again tomorrow. Without one, it makes up two days of a
shop, and stands in for the reviewer between them.
"""

import argparse
import csv
from pathlib import Path

from made_up_shop import write_shop

import relgraph

PATH = "logins(account, device, ts) | payments(account, card)"
CREATED = "accounts(id, created)"


def run_one_day(data: Path, output: Path) -> None:
    """Yesterday's rings and the verdicts go in. Today's rings and the page come out."""
    table, verdicts = output / "rings.csv", output / "verdicts.csv"
    known = verdicts if verdicts.exists() else []
    with relgraph.connect(data) as db:
        graph = db.graph(PATH)
        rings = graph.rings(
            created=CREATED, previous=table if table.exists() else [], verdicts=known
        )
        graph.report(output / "rings.html", groups=rings, details="accounts", verdicts=known)
        draft = output / "rings.csv.part"  # Yesterday's table stays until today's is whole.
        rings.write_csv(str(draft))
        draft.replace(table)
        listing = rings.select("ring, ring_id, status, reason").distinct().order("ring, ring_id")
        for rank, ring_id, status, reason in listing.fetchall():
            print(f"{rank or '-':>3}  {ring_id}  {status:<8} {reason}")


def review(output: Path) -> None:
    """What a reviewer does on the page: the class is harmless, and the mules are not."""
    with open(output / "rings.csv", newline="") as file:
        ring_of = {row["node"]: row["ring_id"] for row in csv.DictReader(file)}
    marks = [(ring_of["pupil-00"], "fine"), (ring_of["mule-00"], "bad")]
    with open(output / "verdicts.csv", "w", newline="") as file:
        csv.writer(file).writerows([("ring_id", "verdict"), *marks])


def main() -> None:
    parser = argparse.ArgumentParser(description="Follow rings of accounts from day to day.")
    parser.add_argument("output", type=Path, help="the folder for rings.csv and rings.html")
    parser.add_argument("--data", type=Path, help="the folder of CSV files")
    arguments = parser.parse_args()
    output = arguments.output
    output.mkdir(parents=True, exist_ok=True)
    if arguments.data:
        run_one_day(arguments.data, output)
    else:
        for day in (1, 2):
            print(f"Day {day}")
            write_shop(output / "made-up", day)
            run_one_day(output / "made-up", output)
            if day == 1:
                review(output)
    print(f"Wrote {output / 'rings.csv'} and {output / 'rings.html'}.")


if __name__ == "__main__":
    main()
