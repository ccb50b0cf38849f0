"""Progress bars on a terminal's standard error. Rich is slow to import, so it loads with the first bar."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any

from rocflow.solver.core.progress import listening, report

Update = Callable[[float, str], None]  # the fraction that is done, and a message
_COMPILING = "Compiling the solver, which is needed only once"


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


@contextmanager
def showing_stages(new_bar: Callable[[], AbstractContextManager[Update]]) -> Iterator[None]:
    """Shows what a solve in this thread reports, and that it compiles, on a bar that opens when there is news."""
    from numba.core import event

    updates: list[Update] = []

    def show(stage: str) -> None:
        if not updates:
            updates.append(stack.enter_context(new_bar()))
        updates[0](0, stage)

    class Compiles(event.Listener):
        """Numba tells of those that its cache does not spare, in whichever thread they happen."""

        def on_start(self, _: Any) -> None:
            report(_COMPILING)

        def on_end(self, _: Any) -> None:
            pass

    with ExitStack() as stack, listening(show), event.install_listener("numba:compile", Compiles()):
        yield
