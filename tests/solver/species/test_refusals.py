import pytest

from rocflow.solver.errors import InvalidInputError
from tests.solver.solving import answer, block

SPECIES = {name: {"diffusivity": 1} for name in "AB"}
FLOW = {"grid": 8, "viscosity": 1, "species": SPECIES, "walls": {"left": {"species": {"A": 1, "B": 0}}}}


def reaction(equation="A -> B", rate="A", **more):
    return {"reactions": {"main": {"equation": equation, "rate": rate, **more}}}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (reaction("A -> Bb"), "unknown species 'Bb'.*B"),
        (reaction("A B"), "write one arrow"),
        (reaction("A -> B -> A"), "write one arrow"),
        (reaction("A + -> B"), "not a count and a species"),
        (reaction("0 A -> B"), "not a count and a species"),
        (reaction(rate="A / B"), "rate is not finite"),
        (reaction(rate="k * A"), "'k'"),
        (reaction(heat=1), "has a heat, but the flow has none"),
        (reaction(zone="bed"), "unknown zone 'bed'"),
        ({"species": SPECIES | {"T": {"diffusivity": 1}}}, "'T' has another meaning"),
        ({"species": SPECIES | {"Na+": {"diffusivity": 1}}}, "cannot name a species"),
        ({"species": {f"s{k}": {"diffusivity": 1} for k in range(13)}}, "12"),
        ({"species": SPECIES | {"A": {"diffusivity": 0}}}, r"species\.A\.diffusivity"),
        ({"walls": {"left": {"species": {"A": 1}}}}, "nothing fixes the level of B"),
        ({"walls": {}} | reaction(rate="A - B"), "nothing fixes the level of B"),
        ({"walls": {"left": {"species": {"A": 1, "B": 0, "a": 0}}}}, "unknown species 'a'"),
        ({"solids": {"s": block([0, 1], [0, 0.5], permeance={"A": 1})}}, "permeance is for a plate"),
        ({"solids": {"s": block([0, 1], [0, 0.5], permeable={"A": {"diffusivity": 1, "partition": 0}})}}, "positive"),
    ],
)
def test_a_fault_is_refused_with_its_cause(change, message):
    with pytest.raises(InvalidInputError, match=message):
        answer(FLOW | change)


def test_a_species_may_not_share_a_parameters_name():
    with pytest.raises(InvalidInputError, match="species"):
        answer(FLOW | {"viscosity": "A"}, parameters={"A": 1})
