"""Progress bars on a terminal's standard error. Rich is slow to import, so it loads with the first bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Update = Callable[[float, str], None]  # the fraction that is done, and a message


@contextmanager
def terminal_bar(title: str, transient: bool = False, endless: bool = False) -> Iterator[Update]:
    """A `transient` bar vanishes at the end. An `endless` one only moves, for work whose length is not known."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    bar = Progress(
        TextColumn(title.replace("{", "{{").replace("}", "}}"), markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
        console=Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True),
        transient=transient,
    )
    reached = 0.0

    def update(fraction: float, message: str) -> None:
        nonlocal reached
        reached = max(reached, fraction)
        bar.update(task, completed=reached, description=message)

    with bar:
        task = bar.add_task("", total=None if endless else 1)
        yield update
