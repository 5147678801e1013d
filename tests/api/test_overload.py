import asyncio
import threading
import uuid

import httpx
import pytest

from pinchwave.api.queues import ByteBudget, RequestQueues
from pinchwave.control.quick_frames import is_quick
from pinchwave_client import Config, Frame, UnavailableError
from tests.support.model import drops

BOX = {"min_m": [1, 1, 0], "max_m": [2, 2, 2], "loss_db": 10}


def test_a_busy_system_is_told_to_wait_while_others_are_served(server):
    busy, other = (f"/v1/systems/{uuid.uuid4().hex}" for _ in range(2))
    server.http.put(busy, json={"algorithm": "reference", "static_update": "manual"})
    server.http.put(other)
    heavy = {"frames": [{"users_m": users_m} for users_m in drops(0, 150).tolist()]}

    async def flood():
        options = {"trust_env": False, "timeout": 120, "limits": httpx.Limits()}
        async with httpx.AsyncClient(base_url=server.url, **options) as http:
            batch = asyncio.create_task(http.post(f"{busy}/frames/batch", json=heavy))
            await http.get("/readyz")
            await asyncio.sleep(0.1)
            posts = (http.post(f"{busy}/frames", json={"users_m": []}) for _ in range(80))
            frames = list(map(asyncio.create_task, posts))
            first = await next(asyncio.as_completed(frames))
            assert (first.status_code, first.headers["retry-after"]) == (429, "1")
            assert (await http.post(f"{other}/frames", json={"users_m": [1, 2]})).is_success
            assert (await http.get(busy)).json()["frames"] == 0
            return await asyncio.gather(batch, *frames)

    statuses = [response.status_code for response in asyncio.run(flood())]
    assert statuses.count(200) == 64
    assert server.http.get(busy).json()["frames"] == 150 + 63


def test_all_queues_together_are_bounded():
    async def fill():
        queues, release = (
            RequestQueues(threads=1, key_requests=9, all_requests=2),
            threading.Event(),
        )
        held = [asyncio.create_task(queues.run(key, 1, release.wait)) for key in "ab"]
        await asyncio.sleep(0)
        with pytest.raises(UnavailableError) as refused:
            await queues.run("c", 1, bool)
        release.set()
        await asyncio.gather(*held)
        return refused.value.status, await queues.run("c", 1, lambda: "served")

    assert asyncio.run(fill()) == (503, "served")


def test_large_bodies_share_a_budget_that_small_ones_are_spared():
    budget = ByteBudget(total_bytes=100, small_bytes=10)
    with budget.account() as first, budget.account() as second:
        first(100)
        second(10)
        with pytest.raises(UnavailableError):
            second(1)
    with budget.account() as later:
        later(100)


@pytest.mark.parametrize(
    ("config", "frame", "quick"),
    [
        ({}, {"shadowing_db": 3, "min_rate": None}, True),
        ({"mode": "static", "split": "equal"}, {}, True),
        ({"mode": "dynamic"}, {}, False),
        ({"static_update": "inline"}, {}, False),
        ({"algorithm": "reference"}, {}, False),
        ({"bandwidth_hz": 1e8}, {}, False),
        ({"position_step_m": 0.1}, {}, False),
        ({"obstacles": [BOX]}, {}, False),
        ({"guides_y_m": [-2, 2], "mode": "static"}, {}, False),
        ({"report_bound": True}, {}, False),
        ({"frame_period_s": 0.1, "move_energy_j_per_m": 1}, {}, False),
        ({}, {"obstacles": [BOX]}, False),
        ({}, {"position_error_m": 0.1}, False),
        ({}, {"users_m": [[1, 2]] * 52}, False),
    ],
)
def test_only_frames_without_a_search_may_hold_the_event_loop(config, frame, quick):
    config_json = Config(**{"mode": "dynamic_per_slot"} | config).model_dump_json()
    assert is_quick(config_json, Frame(**{"users_m": [[1, 2]]} | frame)) == quick
