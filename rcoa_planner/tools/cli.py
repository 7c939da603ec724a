"""The `rcoa` command. Exit status: 0 good, 1 the run failed its check, 2 bad input."""

from __future__ import annotations

import argparse
import contextlib
import logging
import signal
import sys
import threading
from collections.abc import Sequence

from rcoa_planner import __version__
from rcoa_planner.config.validation import bounded
from rcoa_planner.tools.commands import bench, demo, fit, path, replay, sim, solve
from rcoa_planner.tools.console import Console, missing_package

_COMMANDS = {
    "demo": demo,
    "sim": sim,
    "replay": replay,
    "fit": fit,
    "path": path,
    "solve": solve,
    "bench": bench,
}


def parser() -> argparse.ArgumentParser:
    """The whole command line."""
    root = argparse.ArgumentParser(prog="rcoa", description=__doc__)
    root.add_argument("--version", action="version", version=__version__)
    commands = root.add_subparsers(dest="command", required=True)
    for name, module in _COMMANDS.items():
        text = (module.__doc__ or "").strip()
        command = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        module.add_arguments(command)
        command.add_argument(
            "--json", action="store_true", help="print each result as one line of JSON"
        )
    return root


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    given = parser().parse_args(arguments)
    logging.basicConfig(format="%(levelname)s: %(message)s")
    if threading.current_thread() is threading.main_thread():
        signal.signal(
            signal.SIGTERM, signal.default_int_handler
        )  # so that unfinished files are removed
    console = Console(sys.stdout, given.json)
    try:
        # Whatever a library prints must not end up among the results.
        with contextlib.redirect_stdout(sys.stderr):
            return 0 if _COMMANDS[given.command].run(given, console) else 1
    except BrokenPipeError:
        return 0
    except (ValueError, OSError) as error:
        print(f"error: {bounded(error)}", file=sys.stderr)
    except ModuleNotFoundError as error:
        print(f"error: rcoa {given.command} {missing_package(error)}", file=sys.stderr)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    return 2


if __name__ == "__main__":
    sys.exit(main())
