"""The `nvfast` command."""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from .._extras import require
from .arguments import parser
from .console import say
from .outputs import check_outputs


class Terminated(KeyboardInterrupt):
    """SIGTERM, as an exception, so that temporary files are removed."""


def _terminate(*_: object) -> None:
    raise Terminated


@contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, _terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before or signal.SIG_DFL)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0 if the file was processed, 1 under --strict, and 2 if it was not."""
    options = parser().parse_args(argv)
    try:
        polars = require("polars", "cli")
    except ModuleNotFoundError as error:
        say(f"error: {error}")
        return 2
    try:
        module = import_module(f"{__name__}.{'solve' if options.command == 'solve' else 'sales'}")
        check_outputs(options)
        with _unwinding_on_sigterm():
            failed = getattr(module, options.command)(options)
    except BrokenPipeError:  # the reader has all it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt as stop:
        say("interrupted")
        return 143 if isinstance(stop, Terminated) else 130
    except OSError as error:
        say(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        return 2
    except (ValueError, ModuleNotFoundError, polars.exceptions.PolarsError) as error:
        say(f"error: {error}")
        return 2
    return int(bool(failed and options.strict))
