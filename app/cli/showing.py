"""Models in words. What `rocflow show` prints is a spec, so it can be saved, changed and trained."""

from rocflow.app.api.schemas import ModelInfo
from rocflow.app.spec_text.writer import spec_as_toml
from rocflow.solver.core.report import FieldErrors
from rocflow.solver.flow.spec import Range


def describe_model(info: ModelInfo) -> list[str]:
    errors = info.validation
    sizes = f"{info.basis_size} vectors, {info.collocation_points} points, {info.full_solves} full solves"
    of_fields, tolerance = _by_field(errors), f"(tolerance {errors.tolerance:g})"
    largest = f"{of_fields} {tolerance}"
    if errors.quantities:
        sizes = f"fitted to {info.basis_size} samples"
        of_quantities = ", ".join(f"{name} {error:.1e}" for name, error in errors.quantities.items())
        largest = f"{of_quantities} {tolerance}; in the fields, {of_fields}"
    lines = [f"{info.name}@{info.version}: {sizes}."]
    if grid_error := getattr(info, "grid_error", None):
        lines.append(f"The grid's error, against the true flow: {_by_field(grid_error)}.")
    return [
        *lines,
        f"Largest errors at {errors.samples} validation points: {largest}.",
    ]


def _by_field(errors: FieldErrors) -> str:
    return ", ".join(f"{field} {error:.1e}" for field, error in errors.by_group().items())


def model_table(models: list[ModelInfo]) -> tuple[list[str], list[list[object]]]:
    """The columns and rows of `rocflow models`."""
    rows: list[list[object]] = []
    for each in models:
        ranges = [
            (f"{name}={item.min:g}..{item.max:g}" if isinstance(item, Range) else f"{name}={item:g}")
            + f" {each.spec.parameter_units.get(name, '')}".rstrip()
            for name, item in each.spec.parameters.items()
        ]
        errors = [f"{error:.1e}" for error in (each.validation.velocity, each.validation.pressure)]
        grid = "×".join(map(str, each.spec.flow.cells))
        rows.append([each.name, each.version, grid, each.basis_size, *errors, " ".join(ranges)])
    return ["name", "version", "grid", "vectors", "velocity", "pressure", "parameters"], rows


def model_text(info: ModelInfo) -> str:
    versions = f"Trained {info.created_at:%Y-%m-%d %H:%M %Z}. Versions: {', '.join(map(str, info.versions))}."
    notes = [*describe_model(info), versions, *(f"Warning: {warning}" for warning in info.warnings)]
    return "".join(f"# {note}\n" for note in notes) + "\n" + spec_as_toml(info.spec)
