from benchmarks.generated_requests import generated

ONCE_FAILED = [779, 1100, 4203, 13236, 14320, 16627, 19734]


def test_generated_requests_are_answered_or_refused(server):
    replies = [server.http.post(path, json=body) for path, body in map(generated, [*range(-8, 30), *ONCE_FAILED])]
    assert {each.status_code for each in replies} == {200, 422}
