"""Run the papers' experiments, print each as a table, and draw it."""

from __future__ import annotations

import importlib
import pkgutil
from pathlib import Path

from benchmarks.harness import DATA, arguments

PAPERS = [
    module.name
    for module in pkgutil.iter_modules([str(Path(__file__).parent)])
    if not module.name.startswith("_")
]


def main() -> None:
    parser = arguments(__doc__, PAPERS)
    parser.add_argument("--output", type=Path, help="a folder for each experiment's CSV and SVG")
    options = parser.parse_args()
    if not (DATA / "expected.csv").exists():
        print("Experiments on public data sets are skipped: set RELGRAPH_DATA to their folder.")
    for paper in options.only:
        module = importlib.import_module(f"benchmarks.papers.{paper}")
        for experiment in module.experiments(options.quick):
            experiment.run(options.output)


if __name__ == "__main__":
    main()
