"""The life of the process: its arguments, its signals, and how it ends."""

from __future__ import annotations

import io
import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from relgraph._api.cli.commands import COMMANDS
from relgraph._api.cli.parser import parse
from relgraph._api.cli.terminal import Terminal
from relgraph._errors import RelgraphError, RelgraphWarning
from relgraph._load.errors import reading_errors

_MISTAKE = 2
_INTERRUPTED = 128 + signal.SIGINT


def run(argv: Sequence[str]) -> int:
    """Run one command, and return the exit status."""
    terminal = Terminal()
    try:
        with _as_a_command(terminal):
            command, arguments = parse(COMMANDS, argv)
            terminal.quiet, terminal.options = arguments.quiet, command.option_names
            with reading_errors(), _until_the_reader_leaves():
                command.run(arguments, terminal)
                sys.stdout.flush()
    except RelgraphError as error:
        terminal.complain("error", str(error))
        return _MISTAKE
    except MemoryError:
        terminal.complain("error", "out of memory; set --memory-limit to what is free")
        return _MISTAKE
    except KeyboardInterrupt:
        terminal.say("Interrupted.")
        return _INTERRUPTED
    return 0


@contextmanager
def _as_a_command(terminal: Terminal) -> Iterator[None]:
    """Show warnings as plain lines, print any key in any locale, and clean up when terminated."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", RelgraphWarning)
            warnings.showwarning = lambda text, *_, **__: terminal.complain("warning", str(text))
            yield
    finally:
        signal.signal(signal.SIGTERM, before)


@contextmanager
def _until_the_reader_leaves() -> Iterator[None]:
    """`relgraph … | head` is no failure."""
    try:
        yield
    except BrokenPipeError:  # Python flushes once more at exit, so give that somewhere to go.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
