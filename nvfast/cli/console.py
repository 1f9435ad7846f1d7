"""Messages and progress, which go to standard error."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .._extras import require
from ..solution import BudgetSolution


def printable(text: str) -> str:
    """Control characters from a file must not reach the terminal."""
    return "".join(c if c.isprintable() else " " for c in text)


def say(message: str) -> None:
    print(f"nvfast: {printable(message)}", file=sys.stderr)


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Show a bar on a terminal. The callback takes the share that is done."""
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    console = require("rich.console", "cli").Console(stderr=True)
    with require("rich.progress", "cli").Progress(
        console=console, transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(label, total=None)
        yield lambda share: bar.update(task, completed=share, total=1 if share else None)


def summarise(statuses: Counter[str], noun: str, extra: str = "") -> int:
    """Report the counts by status, and return the number of failures."""
    solved = statuses["optimal"] + statuses["at_bound"]
    failures = [
        f"{n:,} {name}" for name, n in statuses.items() if name not in ("optimal", "at_bound")
    ]
    total = statuses.total()
    trouble = f"; {total - solved:,} failed ({', '.join(failures)}): see the note column"
    say(f"{solved:,} of {total:,} {noun} solved{extra}{trouble if failures else ''}")
    return total - solved


def report_budget(plan: BudgetSolution | None) -> None:
    if plan is not None and plan.shadow_price == plan.shadow_price:
        say(
            f"spent {plan.spent:,.2f} of the budget of {plan.budget:,.2f}; shadow price "
            f"{plan.shadow_price:.4g}; within {plan.gap:.3g} of the best total objective"
        )
