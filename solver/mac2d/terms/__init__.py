"""The terms of the equations. A new term is one file, and one entry in `TERMS`."""

from collections.abc import Mapping

from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.scalars import Scalar
from rocflow.solver.mac2d.given import Given
from rocflow.solver.mac2d.layout.boundary import Boundary
from rocflow.solver.mac2d.layout.fields import fields_in
from rocflow.solver.mac2d.terms.advection import Advection
from rocflow.solver.mac2d.terms.base import Term
from rocflow.solver.mac2d.terms.bounded_advection import BoundedAdvection
from rocflow.solver.mac2d.terms.buoyancy import Buoyancy
from rocflow.solver.mac2d.terms.central_advection import CentralAdvection
from rocflow.solver.mac2d.terms.conduction import Conduction
from rocflow.solver.mac2d.terms.force import Force
from rocflow.solver.mac2d.terms.inertial_resistance import InertialResistance
from rocflow.solver.mac2d.terms.interface_balance import InterfaceBalance
from rocflow.solver.mac2d.terms.pressure_gradient import PressureGradient
from rocflow.solver.mac2d.terms.pump import PumpForce, PumpRate
from rocflow.solver.mac2d.terms.reaction import Reaction
from rocflow.solver.mac2d.terms.resistance import Resistance
from rocflow.solver.mac2d.terms.solid_conduction import SolidConduction
from rocflow.solver.mac2d.terms.source import FixedSource
from rocflow.solver.mac2d.terms.surface_exchange import SurfaceExchange
from rocflow.solver.mac2d.terms.surface_reaction import SurfaceReaction
from rocflow.solver.mac2d.terms.swirl import Centrifugal, SwirlAdvection, SwirlStress
from rocflow.solver.mac2d.terms.swirl_resistance import SwirlInertialResistance, SwirlResistance
from rocflow.solver.mac2d.terms.varying_diffusion import VaryingDiffusion
from rocflow.solver.mac2d.terms.varying_viscosity import VaryingViscosity
from rocflow.solver.mac2d.terms.viscous_stress import ViscousStress
from rocflow.solver.mac2d.terms.wall_flux import WallFlux

TERMS: tuple[type[Term], ...] = (
    Advection,
    ViscousStress,
    VaryingViscosity,
    PressureGradient,
    WallFlux,
    Force,
    Buoyancy,
    Resistance,
    InertialResistance,
    CentralAdvection,
    BoundedAdvection,
    Conduction,
    FixedSource,
    Reaction,
    SurfaceExchange,
    SolidConduction,
    InterfaceBalance,
    SurfaceReaction,
    VaryingDiffusion,
    SwirlAdvection,
    SwirlStress,
    SwirlResistance,
    SwirlInertialResistance,
    Centrifugal,
    PumpForce,
    PumpRate,
)


def terms_of(flow: Flow, scalars: Mapping[str, Scalar]) -> list[Term]:
    fields = fields_in(flow, scalars)
    return [term for kind in TERMS for term in kind.of(flow, scalars.values()) if term.field in fields]


def volume_inputs(terms: list[Term], boundary: Boundary) -> list[Given]:
    """In the order that stored models count on: field after field, with the components along y last in each."""
    fields = fields_in(boundary.flow, boundary.transported)
    wanted = [(fields.index(term.field), given) for term in terms for given in term.inputs(boundary)]
    return [given for _, given in sorted(wanted, key=lambda each: (each[0], each[1].place.endswith(".y")))]
