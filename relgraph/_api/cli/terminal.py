"""What goes to standard error: summaries, warnings, errors and progress."""

from __future__ import annotations

import re
import sys
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from relgraph._runtime import Job

if TYPE_CHECKING:
    from rich.progress import Progress

_SECONDS_BEFORE_PROGRESS = 0.5
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


class Terminal:
    def __init__(self) -> None:
        self.quiet = False
        self.options: Collection[str] = ()
        """The options that have a flag, as messages name them."""
        self._bar: Progress | None = None

    def say(self, text: str) -> None:
        if text and not self.quiet:
            self._print(text)

    def complain(self, level: str, message: str) -> None:
        """Show an error or a warning, with the flags for the options that it names."""
        message = message.replace("with SET memory_limit", "with --memory-limit")
        named = dict.fromkeys(re.findall(r"(?<![\w-])([a-z]+(?:_[a-z]+)+|[a-z]+(?==))", message))
        flags = ", ".join(flag_of(name) for name in named if name in self.options)
        self._print(f"{level}: {message}" + f"\n(on the command line: {flags})" * bool(flags))

    @contextmanager
    def progress(self) -> Iterator[Callable[[Job], None]]:
        """A function to call with the running job. It draws a bar on long work in a terminal."""
        began, wanted = time.monotonic(), sys.stderr.isatty() and not self.quiet

        def watch(job: Job) -> None:
            if wanted and time.monotonic() - began > _SECONDS_BEFORE_PROGRESS:
                self._bar = bar = self._bar or _start_bar()
                task = bar.tasks[0]
                task.description, task.start_time = job.phase or "working", began
                task.total = None if job.progress is None else 1
                task.completed = job.progress or 0
                bar.refresh()

        try:
            yield watch
        finally:
            self.clear()

    def clear(self) -> None:
        """Take the bar away before printing. It comes back if the work goes on."""
        if self._bar:
            self._bar.stop()
            self._bar = None

    def _print(self, text: str) -> None:
        self.clear()
        print(printable(text), file=sys.stderr)


def flag_of(option: str) -> str:
    return "--" + option.replace("_", "-")


def printable(text: str) -> str:
    """The text with its control characters spelled out, so that data cannot drive the terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def _start_bar() -> Progress:
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
        get_time=time.monotonic,
    )
    bar.add_task("", total=None)
    bar.start()
    return bar
