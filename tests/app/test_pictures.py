"""What a picture adds to the grid's own half, cell or fluid."""

import io

import numpy as np
from PIL import Image

from rocflow.app.formats import FORMATS
from rocflow.solver.post.numbers import Wanted
from tests.solver.solving import answer, circle

LID = {"grid": 24, "viscosity": 1, "walls": {"top": {"u": 1}}}


def solid_pixels(flow, field="u"):
    """The rows and the columns of the solids' grey, from its least of each."""
    content = FORMATS["png"].write(answer(flow, [field]), Wanted((field,)))
    grey = (np.array(Image.open(io.BytesIO(content)).convert("RGB")) == 199).all(axis=-1)
    grey &= np.roll(grey, 3, axis=0) & np.roll(grey, 3, axis=1)  # and not a letter's edge or an outline
    return np.nonzero(grey)


def test_a_round_flow_shows_a_whole_sphere():
    rows, columns = solid_pixels(LID | {"coordinates": "axisymmetric", "solids": {"ball": circle(0.5, 0, 0.3)}})
    assert abs(rows.std() / columns.std() - 1) < 0.03


def test_a_solid_on_a_seam_shows_at_both_sides():
    flow = LID | {"walls": LID["walls"] | {"left": "periodic"}}
    middle, seam = (solid_pixels(flow | {"solids": {"pin": circle(x, 0.5, 0.25)}})[1] for x in (0.5, 1))
    assert abs(len(seam) / len(middle) - 1) < 0.1 and seam.std() > 2 * middle.std()


def test_a_conducting_solid_shows_its_temperature_and_hides_other_fields():
    flow = LID | {"heat": {"diffusivity": 1}, "walls": {"top": {"u": 1, "T": 0}}}
    flow["solids"] = {"chip": circle(0.5, 0.5, 0.25, conductivity=2, source=1)}
    assert len(solid_pixels(flow, "T")[0]) < 0.02 * len(solid_pixels(flow, "u")[0])
