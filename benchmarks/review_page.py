"""The size of the reviewer's page for 100 rings, and how long Chromium takes to open it.

    python -m benchmarks.review_page

It needs Playwright, and Chromium on the PATH.
"""

import shutil
import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

import relgraph
from relgraph._api.cli.marketplace import CREATED, PATH, marketplace

ACCOUNTS, RINGS, OPENINGS = 50_000, 100, 5
SIZES = ((8, 25), (50, 150))
DETAILS = "SELECT id, created, 'user' || id || '@mail.example' AS email FROM accounts"
PAINTED = (
    "new Promise(done => requestAnimationFrame(() => setTimeout(() => done(performance.now()))))"
)


def write_page(file: Path, sizes: tuple[int, int]) -> tuple[str, float]:
    """The page's summary, and its time as a multiple of the time to load and find the rings."""
    with relgraph.connect() as db:
        for name, table in marketplace(ACCOUNTS, RINGS + 10, sizes).items():
            db.register(name, table)
        graph, began = db.graph(PATH), time.perf_counter()
        rings, found = graph.rings(RINGS, CREATED, previous=[]), time.perf_counter()
        summary = graph.report(file, groups=rings, details=DETAILS).summary
        return summary, (time.perf_counter() - found) / (found - began)


def seconds_to_open(browser: Browser, file: Path) -> float:
    """From the start of navigation until the script has run and a frame is painted."""
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(file.as_uri())
        return page.evaluate(PAINTED) / 1000


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        offline = ["--host-resolver-rules=MAP * ~NOTFOUND"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=offline)
        for sizes in SIZES:
            file = Path(folder) / "rings.html"
            summary, ratio = write_page(file, sizes)
            seconds = statistics.median(seconds_to_open(browser, file) for _ in range(OPENINGS))
            print(
                f"{summary} The page has {file.stat().st_size / 1e6:.2f} MB, opens in "
                f"{seconds:.2f} s, and takes {ratio:.1f} times as long to write as the search."
            )


if __name__ == "__main__":
    main()
