"""The experiments of the papers that our algorithms come from, on the data that we have.

Each public module here has a function `experiments(quick)` that yields `Experiment`s, and its name
is a value of `--only`.
"""

from benchmarks.papers._experiment import Experiment

__all__ = ["Experiment"]
