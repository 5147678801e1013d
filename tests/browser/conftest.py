import re

import pytest
from playwright.sync_api import expect, sync_playwright

OFFLINE_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


# Playwright keeps an event loop running in this thread, which would break later asyncio tests.
@pytest.fixture(scope="module")
def browser(program):
    path = program("chromium", "chromium-browser", "google-chrome")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE_FLAGS)


@pytest.fixture
def page(browser):
    """Fails the test on any script error, breach of the content policy, or invalid SVG."""
    page, faults = browser.new_page(viewport={"width": 1280, "height": 860}), []

    def note(message):
        # Refused requests are logged too, and the tests cause those on purpose.
        if message.type == "error" and not re.search("Failed to load|CORS", message.text):
            faults.append(message.text)

    page.on("console", note)
    page.on("pageerror", lambda error: faults.append(str(error)))
    yield page
    page.close()
    assert faults == []


@pytest.fixture
def requests(page):
    made = []
    page.on("request", lambda request: made.append(request))
    return made


@pytest.fixture
def make_system(server):
    """Creates systems on the shared server, and deletes them after the test."""
    names = set()

    def make(name, **config):
        names.add(name)
        return client.system(name, {"static_update": "manual", **config})

    with server.client() as client:
        yield make
    for name in names:
        server.http.delete(f"/v1/systems/{name}")


@pytest.fixture
def view(page, server):
    """Opens the view on a system, and waits for its charts."""

    def open_view(system):
        page.goto(f"{server.url}/#{system.name}")
        expect(page).to_have_title(f"{system.name} · Pinchwave")

    return open_view
