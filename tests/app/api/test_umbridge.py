import json

import numpy as np
import pytest
import umbridge

from tests.support import AT, POINTS

INPUT = [list(AT.values())]


def flat(frames):
    return [value for frame in frames for name in "uvp" for value in frame["probes"][name]]


def test_the_real_client_evaluates_and_differentiates(server):
    model, config = umbridge.HTTPModel(f"{server.url}/umbridge", "unsteady"), {"points": POINTS, "times": [2, 1]}
    frames = server.answer("unsteady", outputs=["probes"], gradient=True, **config)["frames"]
    jacobian = np.array([flat([frame["gradient"][name] for frame in frames]) for name in AT]).T
    assert (model.get_input_sizes(), model.get_output_sizes(), model.get_output_sizes(config)) == ([2], [27], [18])
    assert model(INPUT, config) == [flat(frames)]
    assert model.gradient(0, 0, INPUT, list(range(18)), config) == pytest.approx(np.arange(18) @ jacobian)
    assert model.apply_jacobian(0, 0, INPUT, [2, 3], config) == pytest.approx(jacobian @ [2, 3])
    assert model([[300, 0]], {"solver": "auto"}) == model([[300, 0]], {"solver": "fom"})
    assert not model.supports_apply_hessian()


@pytest.mark.parametrize(
    ("route", "body", "kind"),
    [
        ("Evaluate", {"name": "none", "input": "also wrong"}, "ModelNotFound"),
        ("Evaluate", {"name": "cavity", "input": [[1]]}, "InvalidInput"),
        ("Evaluate", {"name": "cavity", "input": [[1e4, 0]]}, "InvalidInput"),
        ("Evaluate", {"name": "cavity", "input": INPUT, "config": {"point": []}}, "InvalidInput"),
        ("Gradient", {"name": "cavity", "input": INPUT, "inWrt": 1, "outWrt": 0, "sens": [0] * 27}, "InvalidInput"),
        ("ApplyJacobian", {"name": "cavity", "input": INPUT, "inWrt": 0, "outWrt": 0, "vec": [1]}, "InvalidInput"),
        ("ApplyHessian", {"name": "cavity"}, "UnsupportedFeature"),
    ],
)
def test_errors_have_the_protocols_form_and_need_no_content_type(server, route, body, kind):
    response = server.http.post(f"/umbridge/{route}", content=json.dumps(body))
    assert response.status_code == 400
    assert response.json() == {"error": {"type": kind, "message": response.json()["error"]["message"]}}


def test_the_protocol_version_is_the_number_one_point_zero(server):
    assert server.http.get("/umbridge/Info").text.startswith('{"protocolVersion":1.0,"models":["cavity"')
