"""One experiment: a table of measurements, and how to draw it."""

from __future__ import annotations

import csv
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, tee
from pathlib import Path
from typing import Any

from benchmarks.harness import print_table


@dataclass(frozen=True)
class Experiment:
    name: str
    """Of its files, such as "dupin-epsilon"."""
    title: str
    header: Sequence[str]
    rows: Iterable[Sequence[Any]]
    """Measured as they are printed. With none, as without the data sets, it is skipped."""
    x: str | None = None
    """The column along the horizontal axis. Without one, nothing is drawn."""
    panels: Sequence[str] = ()
    """The columns of numbers that are drawn against it, side by side."""
    lines: Sequence[str] = ()
    """Rows that agree in these columns form one line."""
    logarithmic: Sequence[str] = ()
    """The columns that get such an axis."""

    def run(self, folder: Path | None) -> None:
        rows = iter(self.rows)
        if (first := next(rows, None)) is None:
            return
        printed, kept = tee(chain([first], rows))
        print_table(self.title, self.header, printed)
        if folder is None:
            return
        table = [dict(zip(self.header, row, strict=True)) for row in kept]
        folder.mkdir(parents=True, exist_ok=True)
        with open(folder / f"{self.name}.csv", "w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, self.header)
            writer.writeheader()
            writer.writerows(table)
        if self.x:
            self._draw(self.x, table, folder / f"{self.name}.svg")

    def _draw(self, x: str, table: list[dict[str, Any]], file: Path) -> None:
        from matplotlib import pyplot, ticker

        lines = defaultdict(list)
        for row in table:
            lines[", ".join(str(row[column]) for column in self.lines)].append(row)
        pyplot.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "relgraph", "font.size": 9})
        figure = pyplot.figure(figsize=(2 + 2.8 * len(self.panels), 3), layout="constrained")
        for place, y in enumerate(self.panels, 1):
            axes = figure.add_subplot(1, len(self.panels), place, xlabel=x, title=y)
            for label, rows in lines.items():
                axes.plot([row[x] for row in rows], [row[y] for row in rows], ".-", label=label)
            if y in self.logarithmic:
                axes.set_yscale("log")
            if x in self.logarithmic:
                axes.set_xscale("log", base=2)
                axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
            axes.spines[["top", "right"]].set_visible(False)
        if self.lines:
            entries = figure.axes[0].get_legend_handles_labels()
            figure.legend(*entries, loc="outside right center", frameon=False)
        figure.suptitle(self.title)
        figure.savefig(file, metadata={"Date": None})
        pyplot.close(figure)
