"""What the commands print. Results go to standard output, and everything else to standard error."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

output = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
notices = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        notices.print(f"Warning: {warning}", style="yellow")


def print_table(columns: list[str], rows: Iterable[list[object]]) -> None:
    table = Table(*columns, box=None, pad_edge=False)
    for row in rows:
        table.add_row(*map(str, row))
    # Cells are never cut short to fit: a job's id must survive being copied.
    Console(markup=False, highlight=False, emoji=False, width=10_000).print(table)


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float, str], None]]:
    """Gives `update(fraction, message)`. Where there is no terminal, it prints a line for each tenth."""
    columns = (TextColumn(title, markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    message_column = TextColumn("{task.description}", markup=False)
    with Progress(*columns, message_column, console=notices, disable=not notices.is_terminal) as bar:
        task, reached = bar.add_task("", total=1), -1.0

        def update(fraction: float, message: str) -> None:
            nonlocal reached
            if not notices.is_terminal and 10 * fraction // 1 > 10 * reached // 1:
                notices.print(f"{title} {fraction:4.0%} {message}")
            reached = max(reached, fraction)
            bar.update(task, completed=reached, description=message)

        yield update
