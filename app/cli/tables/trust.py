"""The closing line of a table: how far to trust its worst rows."""

from collections.abc import Mapping

from rocflow.app.answer import Answer


def worst_rows(by_line: Mapping[int, Answer]) -> str | None:
    """Each kind of error may be largest in another row, so each names its own line."""
    grid_errors = {line: answer["grid_error"] for line, answer in by_line.items() if answer.get("grid_error")}
    estimates = {
        line: max(answer["error_estimate"].values()) for line, answer in by_line.items() if answer["error_estimate"]
    }
    parts = []
    for field in dict.fromkeys(name for error in grid_errors.values() for name in error if name != "pressure"):
        if sizes := {line: error[field] for line, error in grid_errors.items() if error.get(field) is not None}:
            line = max(sizes, key=sizes.__getitem__)
            parts.append(f"grid error {100 * sizes[line]:.2g}% in {field} (line {line})")
    if grid_errors and (unknown := [line for line in by_line if line not in grid_errors]):
        parts.append(f"grid error not known ({_lines(unknown)})")
    if estimates:
        line = max(estimates, key=estimates.__getitem__)
        parts.append(f"model error {estimates[line]:.1e} (line {line})")
    if unstable := [line for line, answer in by_line.items() if answer.get("stable") is False]:
        parts.append(f"unstable ({_lines(unstable)})")
    return f"In the worst rows: {', '.join(parts)}." if parts else None


def _lines(lines: list[int]) -> str:
    return f"line {lines[0]}" if len(lines) == 1 else f"line {lines[0]} and {len(lines) - 1} more"
