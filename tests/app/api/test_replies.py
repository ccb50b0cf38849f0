"""Large replies are built in pieces, which must add up to the same bytes."""

import io

import numpy as np
import orjson
import pytest

from rocflow.app.api.replies import gather
from rocflow.app.formats import json_format

FIELD = np.where(np.arange(90_000) % 7, np.random.default_rng(0).random(90_000), np.nan)
LARGE = {
    "long": FIELD,
    "rows": FIELD.reshape(300, 300),
    "long rows": FIELD.reshape(2, 1, -1).astype(np.float32),
    "nested": {'quote"': {"empty": [], "none": None, "no rows": np.zeros((0, 2)), "deep": [[FIELD], {}]}, "last": 1},
    "mixed list": [{"error": "é"}, {"u": FIELD}, *[{"t": 0.5, "u": FIELD[:900]}] * 50, {"u": FIELD}],
    "plain list": FIELD.tolist(),
}


@pytest.mark.parametrize("name", LARGE)
def test_the_pieces_of_json_are_short_and_add_up_to_the_whole(name):
    pieces = list(json_format.pieces({"frames": [LARGE[name]]}))
    assert b"".join(gather(pieces)) == orjson.dumps({"frames": [LARGE[name]]}, option=orjson.OPT_SERIALIZE_NUMPY)
    assert max(map(len, pieces)) < 400_000


@pytest.mark.parametrize("form", ["json", "npz"])
def test_a_reply_in_many_parts_arrives_whole_with_its_length(server, form):
    response = server.query(params={"format": form}, outputs=["u", "p"], resolution=[1000, 600])
    assert int(response.headers["content-length"]) == len(response.content) > 3 * 2**20
    last = response.json()["frames"][0]["p"] if form == "json" else np.load(io.BytesIO(response.content))["p"][0]
    assert np.shape(last) == (600, 1000)
    coarse = server.answer(outputs=["p"], resolution=[200, 120])["frames"][0]["p"]
    np.testing.assert_allclose(np.array(last)[2::5, 2::5], coarse, atol=1e-12)
