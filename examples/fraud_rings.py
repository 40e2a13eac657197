"""The daily loop, over two days: find rings, have them reviewed, and follow them.

    python examples/fraud_rings.py OUTPUT_FOLDER [--data FOLDER]

The data folder holds accounts.csv (id, created, and any details), logins.csv (account, device, ts)
and payments.csv (account, card). With one, this runs a single day: open rings.html, download the
verdicts into the output folder, and run it again tomorrow. Without one, it makes up two days of a
shop, and stands in for the reviewer between them.
"""

import argparse
import csv
import random
from datetime import datetime, timedelta
from pathlib import Path

import relgraph

PATH = "logins(account, device, ts) | payments(account, card)"
CREATED = "accounts(id, created)"
CUSTOMERS = 4000
OPENING = datetime(2025, 1, 1)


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
    write_csv(output / "verdicts.csv", [("ring_id", "verdict"), *marks])


def make_up_data(folder: Path, day: int) -> None:
    """Households, a school class that signs up together, and rings. Day 2 adds to day 1."""
    draw = random.Random(0)
    accounts = [("id", "created", "email")]
    logins, payments = [("account", "device", "ts")], [("account", "card")]

    def sign_up(account: str, days: float, domain: str, devices: list[str], card: str) -> None:
        created = OPENING + timedelta(seconds=int(days * 86_400))
        accounts.append((account, str(created), f"{account}@{domain}.example"))
        payments.append((account, card))
        for device in (f"phone-of-{account}", *devices):
            later = timedelta(seconds=draw.randrange(86_400))
            logins.append((account, device, str(created + later)))

    for n in range(CUSTOMERS):
        home = draw.randrange(CUSTOMERS)
        card = f"card-{home}" if draw.random() < 0.3 else f"card-of-{n}"
        sign_up(f"customer-{n:04}", draw.uniform(0, 300), "mail", [f"tablet-{home}"], card)
    for n in range(18):
        sign_up(f"pupil-{n:02}", 120 + n / 500, "school", ["classroom"], f"parent-{n}")
    for n in range(12):
        sign_up(
            f"relay-{n:02}", 250 + n / 100, "temp", [f"burner-{n // 2}"], f"gift-{(n + 1) // 2}"
        )
    for n in range(14 if day == 1 else 20):
        devices = [f"emulator-{number}" for number in draw.sample(range(4), 3)]
        sign_up(f"mule-{n:02}", 298 + n / 14, "temp", devices, f"prepaid-{n % 2}")
    for n in range(0 if day == 1 else 10):
        sign_up(f"tester-{n:02}", 299.5 + n / 200, "temp", [], "stolen-card")

    folder.mkdir(exist_ok=True)
    for name, rows in {"accounts": accounts, "logins": logins, "payments": payments}.items():
        write_csv(folder / f"{name}.csv", rows)


def write_csv(path: Path, rows: list) -> None:
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows(rows)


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
            make_up_data(output / "made-up", day)
            run_one_day(output / "made-up", output)
            if day == 1:
                review(output)
    print(f"Wrote {output / 'rings.csv'} and {output / 'rings.html'}.")


if __name__ == "__main__":
    main()
