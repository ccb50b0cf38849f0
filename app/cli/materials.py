"""`rocflow materials`: the fluids and solids that a physical spec may name."""

from typing import Annotated

from typer import Argument

from rocflow.app.cli.console import output, print_table

_COLUMNS = {
    "density": "Density [kg/m3]",
    "viscosity": "Viscosity [Pa s]",
    "conductivity": "Conductivity [W/m/K]",
    "specific_heat": "Specific heat [J/kg/K]",
    "expansion": "Expansion [1/K]",
}
_OF_SOLIDS = ("density", "conductivity", "specific_heat")
_LISTED_SHARES = (30, 50)  # of each glycol


def materials(
    name: Annotated[str | None, Argument(help="A fluid, to see how it follows T; or a solid.")] = None,
) -> None:
    """List the named fluids and solids, with their properties and sources."""
    from rocflow.solver.errors import InvalidInputError
    from rocflow.solver.flow.physical import library

    if name is None:
        _list_fluids([*library.FLUIDS, *(f"{each}-{share}" for each in library.GLYCOLS for share in _LISTED_SHARES)])
        output.print(f"Fluids are at 20 °C and one atmosphere. A glycol may be 0 to {library.MOST_GLYCOL}% by mass.\n")
        return _list_solids([*library.SOLIDS])
    try:
        library.fluid_named(name)
    except InvalidInputError as error:
        try:
            return _list_solids([name])
        except InvalidInputError as other:
            raise other if str(other).endswith("?") else error from None
    _show_fluid(name)


def _at(name: str, celsius: float) -> list[str]:
    import numpy as np

    from rocflow.solver.flow.curves import curve_through
    from rocflow.solver.flow.physical.library import CELSIUS, fluid_named, fluid_table

    table = {key: np.array(column) for key, column in fluid_table(fluid_named(name)).items()}
    curves = (curve_through(key, table["T"], table[key], is_smooth=True, outside="hold") for key in _COLUMNS)
    return [f"{curve(celsius + CELSIUS):.5g}" for curve in curves]


def _span(name: str) -> tuple[float, float]:
    from rocflow.solver.flow.physical.library import CELSIUS, fluid_named, fluid_table

    first, *_, last = fluid_table(fluid_named(name))["T"]
    return round(first - CELSIUS), round(last - CELSIUS)


def _list_fluids(names: list[str]) -> None:
    from rocflow.solver.flow.physical.library import fluid_named

    rows = [[name, *_at(name, 20), "{} to {}".format(*_span(name)), fluid_named(name).source] for name in names]
    print_table(["Fluid", *_COLUMNS.values(), "Range [°C]", "Source"], rows)


def _list_solids(names: list[str]) -> None:
    from rocflow.solver.flow.physical.library import solid_named

    solids = {name: solid_named(name) for name in names}
    rows = [[name, *(f"{getattr(each, key):g}" for key in _OF_SOLIDS), each.source] for name, each in solids.items()]
    print_table(["Solid", *(_COLUMNS[key] for key in _OF_SOLIDS), "Source"], rows)


def _show_fluid(name: str) -> None:
    from rocflow.solver.flow.physical.library import fluid_named

    low, high = _span(name)
    step = 10 if high - low < 200 else 40
    levels = range(-(-int(low) // step) * step, int(high) + 1, step)
    print_table(["T [°C]", *_COLUMNS.values()], [[str(level), *_at(name, level)] for level in levels])
    output.print(f"At one atmosphere, from {fluid_named(name).source}.")
