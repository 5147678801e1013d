"""How the live view follows systems, and a server, that change."""

from urllib.parse import parse_qsl, urlsplit

import pytest
from playwright.sync_api import expect

from tests.support.server import Server

pytestmark = pytest.mark.slow
USERS_M = [[12.0, -3.5], [31.0, 4.0]]


def window_queries(requests):
    urls = [urlsplit(request.url) for request in requests]
    queries = [dict(parse_qsl(url.query)) for url in urls if url.path.endswith("/window")]
    return [(int(query["after"]), int(query["limit"])) for query in queries]


def test_only_the_end_of_a_full_window_and_new_frames_are_read(page, view, make_system, requests):
    system = make_system("view-full", window_frames=10_000, num_elements=1)
    for _ in range(10):
        system.frames([[]] * 1000)
    view(system)
    assert window_queries(requests) == [(9999, 1), (9400, 599)]

    requests.clear()
    for _ in range(2):
        with page.expect_response("**/v1/systems/view-full"):
            pass
    assert window_queries(requests) == []
    system.frames([USERS_M] * 3)
    expect(page.locator("#frame")).to_have_text("10003")
    assert window_queries(requests)[:2] == [(10_002, 1), (10_000, 2)]
    expect(page.get_by_role("img", name="Energy efficiency over 600 frames")).to_be_visible()


def test_large_frames_are_read_in_smaller_numbers(view, make_system, requests):
    system = make_system("view-large", mode="dynamic_per_slot", num_elements=256)
    system.frames([[[x / 2, 3] for x in range(80)]] * 6)
    view(system)
    assert window_queries(requests)[:2] == [(5, 1), (3, 2)]


def test_a_system_that_is_deleted_or_replaced_starts_afresh(page, view, make_system):
    system = make_system("view-deleted")
    system.frames([USERS_M] * 5)
    view(system)
    system.delete()
    expect(page.locator("#notice")).to_contain_text("There is no system “view-deleted”")
    expect(page.locator("#room")).to_be_hidden()

    system = make_system("view-deleted")
    system.frames([USERS_M] * 3)
    expect(page.get_by_role("img", name="over 3 frames")).to_be_visible()

    # While the view is paused it sees no 404.
    page.get_by_role("button", name="Pause").click()
    expect(page.locator("#state")).to_have_text("Paused")
    system.delete()
    make_system("view-deleted").frames([USERS_M] * 2)
    page.get_by_role("button", name="Resume").click()
    expect(page.get_by_role("img", name="over 2 frames")).to_be_visible()


def test_from_no_systems_to_many_and_through_a_restart(page, tmp_path):
    with Server(f"sqlite:///{tmp_path}/db") as server, server.client() as client:
        page.goto(server.url)
        expect(page.locator("#notice")).to_contain_text("No systems yet")
        systems = [client.system(f"ap-{number:03}") for number in range(130)]
        expect(page).to_have_title("ap-000 · Pinchwave")

        page.reload()
        expect(page.locator("option")).to_have_count(100)
        page.get_by_role("button", name="More systems").click()
        expect(page.locator("option")).to_have_count(130)
        expect(page.locator("#more")).to_be_hidden()
        systems[-1].frame(USERS_M)
        page.get_by_label("System", exact=True).select_option("ap-129")
        expect(page.locator("#frame")).to_have_text("1")
        assert page.url == f"{server.url}/#ap-129"

        server.kill()
        expect(page.locator("#state")).to_have_text("Offline")
        expect(page.locator("#room")).to_be_visible()
        server.start().wait_ready()
        systems[-1].frame(USERS_M)
        expect(page.get_by_role("img", name="over 2 frames")).to_be_visible()
        expect(page.locator("#notice")).to_be_hidden()
