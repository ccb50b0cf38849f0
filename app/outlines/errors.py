"""What is wrong with an outline's file."""

from rocflow.solver.errors import InvalidInputError


class OutlineError(InvalidInputError):
    """Its message follows the file's name."""

    def __init__(self, fault: str, line: int | None = None) -> None:
        super().__init__(f", line {line}: {fault}" if line else f" {fault}")
