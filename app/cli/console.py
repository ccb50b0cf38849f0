"""What the commands print. Results go to standard output, and everything else to standard error.

Rich draws the tables and the bars. It is slow to import, so a plain line does without it.
"""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Literal

import typer

from rocflow.app.progress import Update, showing_stages, terminal_bar


@dataclass(frozen=True)
class _Stream:
    name: Literal["stdout", "stderr"]

    @property
    def is_terminal(self) -> bool:
        return bool(getattr(sys, self.name).isatty())

    def print(self, *words: object, style: str | None = None) -> None:
        text, stream = " ".join(map(str, words)), getattr(sys, self.name)
        if style and self.is_terminal and not os.environ.get("NO_COLOR"):
            text = typer.style(text, fg=style)
        if self.name == "stdout" and not self.is_terminal:  # a file, such as a spec, is UTF-8 under any locale
            stream.buffer.write(f"{text}\n".encode(errors="surrogateescape"))
            stream.flush()
        else:
            print(text.encode(stream.encoding, "backslashreplace").decode(stream.encoding), file=stream, flush=True)

    def show_cursor(self) -> None:
        """After a bar that was cut short."""
        print("\x1b[?25h", end="", file=getattr(sys, self.name), flush=True)


output, notices = _Stream("stdout"), _Stream("stderr")


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        notices.print(f"Warning: {warning}", style="yellow")


def print_table(columns: list[str], rows: Iterable[Iterable[object]]) -> None:
    from rich.console import Console
    from rich.table import Table

    table = Table(*columns, box=None, pad_edge=False)
    for row in rows:
        table.add_row(*map(str, row))
    # Cells are never cut short to fit: a job's id must survive being copied.
    Console(markup=False, highlight=False, emoji=False, width=10_000).print(table)


@contextmanager
def progress_bar(title: str) -> Iterator[Update]:
    """Gives `update(fraction, message)`. Where there is no terminal, it prints a line for each tenth."""
    reached = -1.0

    def print_tenths(fraction: float, message: str) -> None:
        nonlocal reached
        if 10 * fraction // 1 > 10 * reached // 1:
            notices.print(f"{title} {fraction:4.0%} {message}")
        reached = max(reached, fraction)

    with terminal_bar(title) if notices.is_terminal else nullcontext(print_tenths) as update:
        yield update


@contextmanager
def busy(title: str) -> Iterator[None]:
    """On a terminal, a moving bar and a clock, for work whose length is not known."""
    with terminal_bar(title, transient=True, endless=True) if notices.is_terminal else nullcontext():
        yield


@contextmanager
def solving() -> Iterator[None]:
    """The same for a full solve in this process, with the stage that it has reached."""
    if not notices.is_terminal:
        yield
        return
    with terminal_bar("Solving", transient=True, endless=True) as update, showing_stages(lambda: nullcontext(update)):
        yield
