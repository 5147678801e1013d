import subprocess
import sys

import httpx
import pytest

from pinchwave_client import AuthenticationError, Client
from tests.support.server import Server, clean_environment, free_port

KEY = "correct-horse-battery"


@pytest.fixture(scope="module")
def keyed():
    with Server("sqlite://", "--log-level", "debug", api_key=KEY) as running:
        yield running


def refused_start(*options, **environment):
    command = [sys.executable, "-m", "pinchwave", "serve", "--port", str(free_port()), *options]
    result = subprocess.run(
        command, env=clean_environment(**environment), capture_output=True, text=True, timeout=60
    )
    assert result.returncode == 1
    assert "Traceback" not in result.stderr
    return result.stdout + result.stderr


def test_every_route_with_data_needs_the_key(keyed):
    with httpx.Client(base_url=keyed.url, trust_env=False) as stranger:
        for path, methods in stranger.get("/openapi.json").json()["paths"].items():
            for method in methods:
                response = stranger.request(method, path.format(name="ap", id=1, frame=1))
                assert response.status_code == (
                    200 if path in ("/healthz", "/readyz", "/acceptz") else 401
                )
        assert response.headers["www-authenticate"] == "Bearer"
        assert all(stranger.get(page).is_success for page in ("/", "/docs"))


def test_the_clients_send_the_key_and_it_stays_out_of_the_log(keyed):
    with keyed.client() as client:
        assert client.system("ap").frame([[1, 2]]).frame == 1
    with Client(keyed.url, api_key=f"{KEY}!") as client, pytest.raises(AuthenticationError) as no:
        client.systems()
    assert keyed.http.get("/v1/systems", headers={"host": "lab.example"}).is_success
    assert "POST /v1/systems/{name}/frames 200" in keyed.log()
    assert KEY not in keyed.log() + str(no.value)


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"host": "rebound.example:8000"}, "foreign_host"),
        ({"host": "127.0.0.1.rebound.example"}, "foreign_host"),
        ({"origin": "https://other.example"}, "foreign_origin"),
        ({"origin": "http://127.0.0.1:1"}, "foreign_origin"),
        ({"origin": "null"}, "foreign_origin"),
        ({"sec-fetch-site": "cross-site"}, "foreign_origin"),
    ],
    ids=str,
)
def test_a_keyless_server_turns_other_sites_away(server, headers, code):
    for method in ("GET", "PUT"):
        response = server.http.request(method, "/v1/systems/intruder", headers=headers)
        assert (response.status_code, response.json()["code"]) == (403, code)
    assert server.http.get("/v1/systems/intruder").status_code == 404


@pytest.mark.parametrize("host", ["localhost:8000", "[::1]:8000", "127.0.0.1"])
def test_a_keyless_server_answers_its_own_pages(server, host):
    headers = {"host": host, "origin": f"http://{host}", "sec-fetch-site": "same-origin"}
    assert server.http.get("/v1/systems", headers=headers).status_code == 200


def test_serving_beyond_loopback_needs_a_key_or_a_flag():
    assert "--allow-keyless" in refused_start("--database", "sqlite://", PINCHWAVE_HOST="0.0.0.0")


def test_the_flag_admits_other_host_names_but_not_other_origins():
    with Server("sqlite://", "--allow-keyless") as lax:
        assert lax.http.get("/v1/systems", headers={"host": "lab.example"}).status_code == 200
        assert (
            lax.http.get("/v1/systems", headers={"origin": "http://a.example"}).status_code == 403
        )


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:s3cret@127.0.0.1:{port}/db",
        "postgresql://me@127.0.0.1:{port}/db?password=s3cret",
        "postgresql://me:top@s3cret@127.0.0.1:{port}/db",
        "postgresql://me:s3cret@127.0.0.1:none/db",
        "mysql://me:s3cret@127.0.0.1:{port}/db",
    ],
)
def test_a_database_that_cannot_be_opened_is_named_without_its_password(url):
    output = refused_start(PINCHWAVE_DATABASE=url.format(port=free_port()))
    assert output.startswith("Error: ")
    assert "s3cret" not in output
