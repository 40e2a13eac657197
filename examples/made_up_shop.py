"""Write the CSV files of a made-up shop, for the tutorial.

    python examples/made_up_shop.py FOLDER [--day 2]

The shop has households, a placeholder device, a school class that signs up together, and rings.
An account's name gives away which of these it belongs to. Day 2 adds rows to those of day 1.
"""

import argparse
import csv
import random
from datetime import datetime, timedelta
from pathlib import Path

CUSTOMERS = 4000
OPENING = datetime(2025, 1, 1)


def write_shop(folder: Path, day: int) -> None:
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
        device = f"tablet-{home}" if n % 10 else "unknown"
        sign_up(f"customer-{n:04}", draw.uniform(0, 300), "mail", [device], card)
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

    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in {"accounts": accounts, "logins": logins, "payments": payments}.items():
        with open(folder / f"{name}.csv", "w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--day", type=int, choices=(1, 2), default=1)
    write_shop(**vars(parser.parse_args()))
