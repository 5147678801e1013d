import httpx
import pytest

from pinchwave_client import Client, ServerError, TransportError, UnavailableError
from tests.support.server import free_port


class Flaky(httpx.HTTPTransport):
    """Reaches the real server, but loses or replaces the replies that it is told to."""

    def __init__(self):
        super().__init__()
        self.faults = []

    def handle_request(self, request):
        fault = self.faults.pop(0) if self.faults else None
        if isinstance(fault, httpx.Response):
            return fault
        response = super().handle_request(request)
        if fault:
            response.read()
            raise fault
        return response


def refusal(status, code, seconds=1):
    problem = {"title": "", "status": status, "code": code, "detail": "Not now."}
    return httpx.Response(status, json=problem, headers={"retry-after": str(seconds)})


def overloaded(seconds):
    return refusal(429, "overloaded", seconds)


@pytest.fixture
def flaky():
    return Flaky()


@pytest.fixture
def pauses_s(monkeypatch):
    taken_s = []
    monkeypatch.setattr("pinchwave_client._client.time.sleep", taken_s.append)
    return taken_s


@pytest.fixture
def system(server, flaky, name, pauses_s):
    with server.client(transport=flaky, retries=2) as client:
        yield client.system(name)


def test_a_frame_whose_reply_is_lost_is_stored_once(system, flaky):
    flaky.faults = [httpx.ReadTimeout("lost"), httpx.RemoteProtocolError("cut")]
    assert system.frame([[1, 2]]).frame == 1
    assert system.info().frames == 1


def test_a_change_whose_reply_is_lost_is_not_sent_again(system, flaky):
    flaky.faults = [httpx.ReadTimeout("lost")]
    with pytest.raises(TransportError) as failure:
        system.set_design(split=0.7)
    assert failure.value.code == "timeout"
    assert system.info().design.version == 2


def test_retry_after_is_honoured(system, flaky, pauses_s):
    flaky.faults = [overloaded(3)]
    assert system.set_design(split=0.7).version == 2
    assert 3 <= pauses_s[0] <= 3.75

    flaky.faults = [overloaded(1) for _ in range(3)]
    with pytest.raises(UnavailableError) as failure:
        system.info()
    assert (failure.value.retry_after_s, len(pauses_s)) == (1, 3)


def test_a_change_is_sent_again_only_if_no_replica_began_it(system, flaky):
    flaky.faults = [refusal(503, "no_replica")]
    assert system.set_design(split=0.7).version == 2
    flaky.faults = [refusal(503, "outcome_unknown")]
    with pytest.raises(UnavailableError):
        system.set_design(split=0.6)
    assert system.info().design.version == 2


def test_a_failed_wait_names_the_update_that_goes_on(system, flaky):
    queued = httpx.Response(202, json={"id": 7, "status": "queued", "frames": 4})
    flaky.faults = [queued, *(refusal(503, "database_unavailable") for _ in range(3))]
    with pytest.raises(UnavailableError, match="static update 7 was queued") as failure:
        system.static_update()
    assert failure.value.code == "database_unavailable"


def test_another_program_at_the_address_is_named_as_such(system, flaky):
    flaky.faults = [httpx.Response(200, text="<html>")]
    with pytest.raises(ServerError, match="not Pinchwave"):
        system.info()


def test_no_server_is_our_own_error():
    client = Client(f"http://127.0.0.1:{free_port()}", retries=0)
    with client, pytest.raises(TransportError, match="No reply"):
        client.systems()


def test_proxy_variables_are_ignored(server, monkeypatch):
    monkeypatch.setenv("ALL_PROXY", f"http://127.0.0.1:{free_port()}")
    monkeypatch.setenv("NO_PROXY", "")
    with server.client(retries=0) as client:
        assert client.solve([[1, 2]]).status == "ok"
