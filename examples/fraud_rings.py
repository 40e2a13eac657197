"""An analyst's whole job: CSV files in, a table of rings and a report out.

    python examples/fraud_rings.py OUTPUT_FOLDER [--data FOLDER]

The data folder holds logins.csv (account, device), payments.csv (account, card) and trusted.csv
(account). Without one, made-up files with five planted rings are written first.
"""

import argparse
import csv
import random
from pathlib import Path

import relgraph

CUSTOMERS = 5000
RING_SIZES = (24, 14, 9, 7, 6)


def make_up_data(folder: Path) -> None:
    """Households, an office that is known to be benign, a junk device id, and the rings."""
    draw = random.Random(0)
    logins, payments = [], []
    for number in range(CUSTOMERS):
        account, household = f"customer-{number:04}", draw.randrange(CUSTOMERS)
        logins += [(account, f"phone-{number:04}"), (account, f"tablet-{household:04}")]
        logins += [(account, "unknown")] * (draw.random() < 0.2)
        payments += [(account, f"card-{household if draw.random() < 0.2 else number:04}")]
    staff = [f"staff-{number:02}" for number in range(30)]
    logins += [(account, f"desk-{desk}") for account in staff for desk in range(3)]
    for ring, size in enumerate(RING_SIZES):
        for account in (f"mule-{ring}-{number:02}" for number in range(size)):
            logins += [(account, f"emulator-{ring}-{n}") for n in draw.sample(range(4), 3)]
            logins += [(account, f"tablet-{draw.randrange(CUSTOMERS):04}")]
            payments += [(account, f"prepaid-{ring}-{n}") for n in draw.sample(range(3), 2)]

    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in {
        "logins": [("account", "device"), *logins],
        "payments": [("account", "card"), *payments],
        "trusted": [("account",), *zip(staff)],
    }.items():
        with open(folder / f"{name}.csv", "w", newline="") as file:
            csv.writer(file).writerows(rows)


def find_rings(data: Path, output: Path) -> None:
    db = relgraph.connect(data)
    graph = db.graph(
        "logins(account, device) | payments(account, card)",
        max_fanout=100,  # A device that so many use, such as "unknown", identifies nobody.
        min_shared=2,  # One thing in common is a coincidence.
        link_weight="rarity",
        exclude="trusted",
    )
    report = graph.report(
        output / "rings.html", min_density=1, title="Accounts that share devices and cards"
    )
    report.rings.write_csv(str(output / "rings.csv"))
    print(report.summary)
    print(report.rings.select("subgraph, size, round(density, 2) AS density").distinct().order("1"))
    print(f"Wrote {output / 'rings.csv'} and {output / 'rings.html'}.")


def main() -> None:
    parser = argparse.ArgumentParser(description="Find rings of accounts in CSV files.")
    parser.add_argument("output", type=Path, help="the folder for rings.csv and rings.html")
    parser.add_argument("--data", type=Path, help="the folder of CSV files")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    if arguments.data is None:
        arguments.data = arguments.output / "made-up"
        make_up_data(arguments.data)
    find_rings(arguments.data, arguments.output)


if __name__ == "__main__":
    main()
