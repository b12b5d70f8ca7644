"""The `hydot` command. What is slow to import waits until Ctrl-C is taken care of."""

import os
import signal
import sys
from pathlib import Path
from typing import NoReturn

from hydot.errors import HydotError, InputError
from hydot.version import __version__

USAGE = """\
usage: hydot [TARGET ...] [--configfile FILE] [--config KEY=VALUE ...] [--directory DIR] [...]

  (no target)   the whole study, small, in results/quick/
  paper         the whole study at the paper's sizes, in results/paper/
  experiment1   one of the paper's experiments; likewise experiment2 and experiment3
  bench         the benchmarks, in results/bench/
  check         read your own files, and show what hydot understood
  readings      simulate readings for your own config
  reconstruct   find the lesion in your own measurements
  image         make a map of each chromophore from them
  cohort        simulate patients under a probe: what it detects, and how well
  init [DIR]    write working examples: with a reference, a patient, and modulated light
  report        the study as one HTML page
  sweeps        the sweeps that the config defines
  test          the tests (in a checkout)
  --verbose     show all that Snakemake and the jobs print, in place of the progress bars

Other options go to Snakemake: -n for a dry run, --cores N, --list-target-rules, and so on.
"""


def main() -> None:
    """Run the command line; bad input ends in one message and exit status 2."""
    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) != signal.SIG_IGN:  # as Ctrl-C is in a script's background
            signal.signal(number, _leave)
    try:
        _dispatch(sys.argv[1:])
    except HydotError as error:
        print(f"hydot: error: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt as stop:
        _leave(*stop.args)


def _leave(number: int, _frame: object = None) -> NoReturn:
    """Exit on the spot: an exception could be caught by an import, or wait for a thread."""
    how = b"interrupted" if number == signal.SIGINT else b"terminated"
    os.write(2, b"hydot: %b; the same command resumes\n" % how)
    os._exit(128 + number)


def _dispatch(arguments: list[str]) -> None:
    package = Path(__file__).parents[1]  # the Snakefile is inside it if installed, or else above
    root = package / "shipped" if (package / "shipped").is_dir() else package.parent
    if {"-h", "--help"} & set(arguments[:1]):
        print(USAGE, end="")
    elif arguments[:1] == ["--version"]:
        print(__version__)
    elif arguments[:1] == ["init"]:
        from hydot.cli.example import write_example

        if len(arguments) > 2 or arguments[-1].startswith("-"):
            raise InputError("init: takes one folder at most, as in `hydot init my-case`")
        print(write_example(Path(*arguments[1:])))
    elif arguments[:1] == ["test"]:
        if not (root / "tests").is_dir():
            raise InputError("test: the tests are in the source checkout, not in the package")
        os.chdir(root)
        os.execv(sys.executable, [sys.executable, "-m", "pytest", *arguments[1:]])
    else:
        from hydot.cli.launch import launch

        sys.exit(launch(root, arguments))
