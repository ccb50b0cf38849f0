"""Tables and progress bars, for a terminal and for a notebook."""

import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from html import escape
from typing import Any

from rocflow.app.progress import Update, terminal_bar

Table = Sequence[Sequence[object]]  # a header, and then the rows

_REDRAW_SECONDS = 0.2  # a notebook is sent a message for each drawing


def _text(cell: object) -> str:
    if cell is None:
        return ""
    return f"{cell:.6g}" if isinstance(cell, float) else str(cell)


@dataclass(frozen=True)
class Page:
    title: str
    tables: Sequence[Table]
    notes: Sequence[str] = ()

    def _filled(self) -> list[list[list[str]]]:
        """The tables that have rows, without their empty columns."""
        filled = []
        for table in self.tables:
            columns = [list(map(_text, column)) for column in zip(*table, strict=True)]
            if used := [column for column in columns if any(column[1:])]:
                filled.append([list(row) for row in zip(*used, strict=True)])
        return filled

    def text(self) -> str:
        parts = [self.title]
        for table in self._filled():
            widths = [max(map(len, column)) for column in zip(*table, strict=True)]
            parts.append("\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in table))
        if self.notes:
            parts.append("\n".join(self.notes))
        return "\n\n".join(parts)

    def html(self) -> str:
        def row(cells: list[str], tag: str) -> str:
            return (
                "<tr>" + "".join(f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in cells) + "</tr>"
            )

        parts = [f"<p><strong>{escape(self.title)}</strong></p>"]
        for header, *rows in self._filled():
            body = "".join(row(cells, "td") for cells in rows)
            parts.append(f"<table><thead>{row(header, 'th')}</thead><tbody>{body}</tbody></table>")
        return "".join([*parts, *(f"<p>{escape(note)}</p>" for note in self.notes)])


class Printable:
    def _page(self) -> Page:
        raise NotImplementedError

    def _with_warnings(self) -> Page:
        page, warnings = self._page(), getattr(self, "warnings", ())
        return replace(page, notes=[*page.notes, *(f"Warning: {warning}" for warning in warnings)])

    def __repr__(self) -> str:
        return self._with_warnings().text()

    def _repr_html_(self) -> str:
        return self._with_warnings().html()


def text_without_warnings(result: Printable) -> str:
    return result._page().text()


def _notebook() -> Any:
    """IPython's module of displays, if this process is a notebook's kernel."""
    ipython = sys.modules.get("IPython")
    return ipython.display if ipython and hasattr(ipython.get_ipython(), "kernel") else None


@contextmanager
def _notebook_bar(title: str, transient: bool, endless: bool) -> Iterator[Update]:
    """Plain HTML, which needs no widgets."""
    display, drawn_at = _notebook().display, 0.0

    def bar(fraction: float, message: str) -> dict[str, str]:
        words, value = (message, "") if endless else (f"{fraction:.0%} {message}", f' value="{fraction:.3f}"')
        html = f"{escape(title)} <progress{value}></progress> {escape(words)}"
        return {"text/html": html, "text/plain": f"{title} {words}"}

    def update(fraction: float, message: str) -> None:
        nonlocal drawn_at
        if fraction >= 1 or time.monotonic() - drawn_at > _REDRAW_SECONDS:
            handle.update(bar(fraction, message), raw=True)
            drawn_at = time.monotonic()

    handle = display(bar(0, ""), raw=True, display_id=True)
    try:
        yield update
    finally:
        if transient:
            handle.update({"text/plain": ""}, raw=True)


@contextmanager
def progress(title: str, transient: bool = False, endless: bool = False) -> Iterator[Update]:
    """Gives `update(fraction, message)`. With no terminal and no notebook, it prints nothing."""
    if _notebook():
        bar = _notebook_bar
    elif sys.stderr and sys.stderr.isatty():
        bar = terminal_bar
    else:
        yield lambda fraction, message: None
        return
    with bar(title, transient, endless) as update:
        yield update
