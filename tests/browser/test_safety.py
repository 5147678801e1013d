"""The key, other people's text, and other origins."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from tests.support.server import Server

pytestmark = pytest.mark.slow
KEY = "the-right-key"
# A no-cors POST needs no preflight, so only the server can stop it.
ATTEMPTS = """async (system) => {
  const json = { "content-type": "application/json" };
  const body = '{"users_m": [[1, 2]]}';
  const attempts = [
    fetch(system),
    fetch(system, { method: "DELETE" }),
    fetch(`${system}/design`, { method: "PUT", headers: json, body: '{"split": 0.1}' }),
    fetch(`${system}/frames`, { method: "POST", headers: json, body }),
    fetch(`${system}/frames`, { method: "POST", mode: "no-cors", body }),
    fetch(`${system}/static-updates`, { method: "POST", mode: "no-cors" }),
  ];
  return (await Promise.allSettled(attempts)).map(({ value }) => value?.type ?? "blocked");
}"""


@pytest.fixture
def other_origin(tmp_path):
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as other:
        threading.Thread(target=other.serve_forever, args=[0.02]).start()
        yield f"http://127.0.0.1:{other.server_port}"
        other.shutdown()


def test_the_key_is_asked_for_and_travels_only_as_a_bearer_header(page, requests, tmp_path):
    with Server(f"sqlite:///{tmp_path}/db", api_key=KEY) as server, server.client() as client:
        client.system("guarded").frame([[10, 2]])
        page.goto(server.url)
        field = page.get_by_label("API key")
        expect(field).to_be_focused()
        field.fill("a-wrong-key")
        field.press("Enter")
        expect(page.locator("#notice")).to_have_text("The server refused that key.")
        field.fill(f" {KEY} ")
        page.get_by_role("button", name="Connect").click()
        expect(page.locator("#frame")).to_have_text("1")
        expect(field).to_be_hidden()

        sent = [(request.url, request.headers, request.post_data) for request in requests]
        page.reload()
        expect(page.locator("#frame")).to_have_text("1")

    carriers = {(n, v) for _, headers, _ in sent for n, v in headers.items() if KEY in v}
    assert carriers == {("authorization", f"Bearer {KEY}")}
    assert not [url for url, _, body in sent if KEY in url + page.url or body]
    assert page.context.storage_state() == {"cookies": [], "origins": []}


def test_text_from_users_stays_text(page, view, make_system, server):
    system, markup = make_system("view-text"), "<img src=x onerror=alert(1)><i>&amp;"
    system.frame([[10, 2]], frame_id=markup, user_ids=[markup])
    view(system)
    page.get_by_text("This frame in numbers").click()
    expect(page.locator("#user-table td").first).to_have_text(markup)
    assert page.text_content(".user title") == f"User 1 ({markup}) at 10, 2 m"
    assert page.locator("main img, i").count() == 0
    assert page.text_content("#frame-id") == f"Frame id: {markup}"

    page.goto(f"{server.url}/#<i>%zz")
    expect(page.locator("#notice")).to_contain_text("A system's name is")
    assert page.locator("main img, i").count() == 0


def test_the_view_and_the_docs_load_nothing_from_elsewhere(
    page, view, make_system, server, requests
):
    view(make_system("view-offline"))
    page.get_by_role("link", name="API docs").click()
    page.get_by_text("/v1/solve", exact=True).click()
    expect(page.get_by_role("button", name="Try it out")).to_be_visible()

    urls = {request.url for request in requests if not request.url.startswith("data:")}
    assert f"{server.url}/openapi.json" in urls
    assert [url for url in urls if not url.startswith(f"{server.url}/")] == []


def test_the_content_policy_is_strict(server):
    policy = server.http.get("/").headers["content-security-policy"]
    rules = dict(rule.split(" ", 1) for rule in policy.split("; "))
    assert rules["default-src"] == rules["frame-ancestors"] == rules["form-action"] == "'none'"
    assert rules["script-src"] == rules["style-src"] == rules["connect-src"] == "'self'"
    assert server.http.get("/view/index.html").json()["code"] == "not_found"


def test_another_origin_can_neither_read_nor_change(page, make_system, server, other_origin):
    system = make_system("view-foreign")
    system.frames([[[10, 2]]] * 4)
    before = system.info()

    page.goto(other_origin)
    outcomes = page.evaluate(ATTEMPTS, f"{server.url}/v1/systems/view-foreign")
    assert outcomes[:4] == ["blocked"] * 4
    assert set(outcomes[4:]) <= {"opaque", "blocked"}
    assert (system.info(), system.static_updates()) == (before, [])

    # The same script from the server's own origin gets through, so the test can fail.
    page.goto(f"{server.url}/healthz")
    assert page.evaluate(ATTEMPTS, "/v1/systems/view-foreign") == ["basic"] * 6
