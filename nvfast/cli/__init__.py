"""The `nvfast` command."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from importlib import import_module

from .._extras import require
from .arguments import parser
from .console import say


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
        failed = getattr(module, options.command)(options)
    except BrokenPipeError:  # the reader has all it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        say("interrupted")
        return 130
    except OSError as error:
        say(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        return 2
    except (ValueError, ModuleNotFoundError, polars.exceptions.PolarsError) as error:
        say(f"error: {error}")
        return 2
    return int(bool(failed and options.strict))
