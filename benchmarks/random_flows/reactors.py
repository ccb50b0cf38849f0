"""The kinds of reacting flow. Péclet numbers are from 10 to 100, at which the finite elements are converged."""

from benchmarks.random_flows.parts import (
    Case,
    Dice,
    Table,
    block,
    channel,
    circle,
    closed_box,
    heated,
    round_body,
    with_walls,
)


def _species(dice: Dice, *names: str) -> Table:
    return {name: {"diffusivity": dice.scale(0.01, 0.1)} for name in names}


def _reaction(equation: str, rate: str, **more: float | str) -> Table:
    return {"equation": equation, "rate": rate} | more


def _body(dice: Dice) -> Table:
    return dice.pick(round_body(dice, 1), round_body(dice, 1), block(0.9, dice.between(1.1, 1.4), 0.35, 0.6))


def _duct(dice: Dice, entering: Table, **solids: Table) -> Table:
    """A channel or a pipe."""
    flow = channel(dice, **solids) | {"size": [dice.between(2.8, 3.5), 1]}
    pipe = with_walls(flow, left={"u": "1.5 * (1 - y^2)"}) | {"coordinates": "axisymmetric"}
    flow = dice.pick(flow, flow, pipe)
    return with_walls(flow, left=flow["walls"]["left"] | {"species": entering})


def _perhaps_a_body(dice: Dice) -> dict[str, Table]:
    return dice.pick({}, {"body": _body(dice)})


def two_streams(dice: Dice) -> Case:
    split = dice.between(0.35, 0.65)
    entering = {"A": f"where(y < {split}, 1, 0)", "B": f"where(y > {split}, {dice.between(0.5, 2)}, 0)"}
    rate = dice.scale(0.1, 1000)
    main = dice.pick(_reaction("A + B -> C", f"{rate} * A * B"), _reaction("2 A + B -> C", f"{rate} * A^2 * B"))
    flow = _duct(dice, entering, **_perhaps_a_body(dice))
    return Case(flow | {"species": _species(dice, *"ABC"), "reactions": {"main": main}}, marks=((0, split),))


def chain(dice: Dice) -> Case:
    """Its first step may need a bed of catalyst."""
    flow = _duct(dice, {"A": 1}) | {"species": _species(dice, *"ABC")}
    first, second = (
        _reaction("A -> B", f"{dice.scale(0.05, 10)} * A"),
        _reaction("B -> C", f"{dice.scale(0.05, 10)} * B"),
    )
    bed = {"bed": round_body(dice, 1) | {"resistance": dice.pick(0, dice.scale(1, 30))}}
    in_bed = _reaction("A -> B", f"{dice.scale(0.5, 50)} * A", zone="bed")
    flow |= dice.pick(
        {"reactions": {"first": first, "second": second}, "solids": _perhaps_a_body(dice)},
        {"reactions": {"first": in_bed, "second": second}, "zones": bed},
    )
    return Case(flow)


def culture(dice: Dice) -> Case:
    """Cells take up oxygen by Monod's law, and a body may supply it."""
    solids = dice.pick({}, {"body": _body(dice) | {"species": {"O2": dice.between(1, 2)}}})
    uptake = _reaction("O2 -> 0.8 CO2", f"{dice.scale(0.05, 2)} * O2 / ({dice.scale(0.03, 0.5)} + O2)")
    return Case(
        _duct(dice, {"O2": 1}, **solids) | {"species": _species(dice, "O2", "CO2"), "reactions": {"uptake": uptake}}
    )


def catalyst(dice: Dice) -> Case:
    """On a body, on a wall, or on a strip of one."""
    rate = f"{dice.scale(0.01, 10)} * " + dice.pick("A", "A^2", "A / (1 + 3 * A)")
    start, stop = dice.between(0.5, 1), dice.between(1.3, 2)

    def coated(law: str) -> Table:
        return {"species_flux": {"A": f"-{law}", "B": law}}

    flow = _duct(dice, {"A": 1}) | {"species": _species(dice, "A", "B")}
    strip = with_walls(flow, top=coated(f"where({start} < x < {stop}, 1, 0) * {rate}"))
    return dice.pick(
        Case(flow | {"solids": {"body": _body(dice) | coated(rate)}}),
        Case(with_walls(flow, top=coated(rate))),
        Case(strip, marks=((start, 1), (stop, 1))),
    )


def exothermic(dice: Dice) -> Case:
    flow = heated(dice, _duct(dice, {"A": 1}, **_perhaps_a_body(dice))) | {"species": _species(dice, "A", "B")}
    flow["heat"] |= dice.pick({}, {"transport": "bounded"})
    main = _reaction("A -> B", f"{dice.scale(0.1, 2)} * A * exp(T / (1 + 0.1 * T))", heat=dice.between(0.5, 2))
    return Case(with_walls(flow, top=dice.pick({"T": 0}, {"transfer": 0.2})) | {"reactions": {"main": main}})


def permeable_body(dice: Dice) -> Case:
    """It lies between a wall that gives a species and fluid that uses it up."""
    inside = {"diffusivity": dice.scale(0.003, 0.3), "partition": dice.scale(0.2, 8)}
    flow = _duct(dice, {"A": "y^2"}, body=_body(dice) | {"permeable": {"A": inside}})
    flow = with_walls(flow, top={"species": {"A": 1}}) | {"species": _species(dice, "A", "B")}
    return Case(flow | {"reactions": {"main": _reaction("A -> B", f"{dice.scale(0.1, 5)} * A")}})


def syrup(dice: Dice) -> Case:
    """A body dissolves into what thickens the fluid, and slows its own diffusion."""
    flow = channel(dice, body=_body(dice) | {"species": {"S": 1}}) | {"size": [dice.between(2.8, 3.5), 1]}
    species = {"diffusivity": f"{dice.scale(0.03, 0.1)} * exp(-{dice.between(0, 1.2)} * S)"}
    species["source"] = f"-{dice.scale(0.05, 2)} * S^2"
    return Case(
        flow | {"species": {"S": species}, "viscosity": f"{dice.scale(0.03, 0.2)} * exp({dice.between(0.3, 2)} * S)"}
    )


def convection(dice: Dice) -> Case:
    """Two reactants enter a closed box from its sides, and one is light."""
    flow = closed_box(dice, left={"species": {"A": 1, "B": 0}}, right={"species": {"A": 0, "B": 1}})
    flow |= {"viscosity": dice.scale(0.02, 0.1), "species": _species(dice, "A", "B")}
    flow["species"]["A"]["buoyancy"] = {"y": dice.between(0.5, 3)}
    flow["reactions"] = {"main": _reaction("A + B ->", f"{dice.scale(0.1, 100)} * A * B")}
    return Case(flow | dice.pick({}, {"solids": {"rod": circle(flow["size"][0] / 2, 0.5, dice.between(0.08, 0.2))}}))


KINDS = (two_streams, chain, culture, catalyst, exothermic, permeable_body, syrup, convection)
