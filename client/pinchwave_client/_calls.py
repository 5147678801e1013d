"""Each request, built once for all three clients."""

import operator
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeAlias, TypedDict, TypeVar

from pydantic import BaseModel

from pinchwave_client.wire.config import Config
from pinchwave_client.wire.errors import invalid_field
from pinchwave_client.wire.forms import check_name
from pinchwave_client.wire.messages import shown
from pinchwave_client.wire.replies import (
    Decision,
    Decisions,
    Design,
    SamplePage,
    StaticUpdate,
    SystemInfo,
    SystemPage,
    UpdatePage,
)
from pinchwave_client.wire.requests import (
    Batch,
    DesignChange,
    EvaluateRequest,
    Frame,
    SolveRequest,
    UpdateRequest,
)
from pinchwave_client.wire.service import Service

Result = TypeVar("Result")
_PAGE_ITEMS = 1000


class _Array(Protocol):
    def tolist(self) -> Any: ...


Vector: TypeAlias = Sequence[float] | _Array
Matrix: TypeAlias = Sequence[Vector] | Vector
ConfigLike: TypeAlias = Config | Mapping[str, Any]
FrameLike: TypeAlias = Frame | Mapping[str, Any] | Matrix


class LinkOptions(TypedDict, total=False):
    """Each is one number, or one for each user."""

    shadowing_db: float | Vector | None
    noise_dbm: float | Vector | None
    min_rate: float | Vector | None
    position_error_m: float | Vector | None


class SolveOptions(LinkOptions, total=False):
    positions_m: Matrix | None


class FrameOptions(SolveOptions, total=False):
    frame_id: str | int | None


@dataclass(frozen=True)
class Call(Generic[Result]):
    """One request in both its forms: over HTTP, and `direct` on a service in this process."""

    method: str
    path: str
    reply: type[Result]
    direct: Callable[[Service], Result]
    body: BaseModel | None = None
    query: Mapping[str, str | float | None] = field(default_factory=dict)
    repeatable: bool = True  # Sending it twice does what sending it once does.
    work_s: float = 0.0  # How long it may rightly take, on top of the time-out.


def _path(name: str, rest: str = "") -> str:
    return f"/v1/systems/{check_name(name)}{rest}"


def _update_path(name: str, update_id: int) -> str:
    try:
        return _path(name, f"/static-updates/{operator.index(update_id)}")
    except TypeError:
        raise invalid_field("id", f"Expected a whole number, got {shown(update_id)}.") from None


def _identified(frame: FrameLike) -> Any:
    """The frame's fields, with an id of its own unless it has one, which makes retries safe."""
    fields: dict[str, Any] = (
        dict(frame) if isinstance(frame, Frame | Mapping) else {"users_m": frame}
    )
    if fields.get("frame_id") is None:
        fields["frame_id"] = uuid.uuid4().hex
    return fields


def _solving_s(config: Config) -> float:
    return config.time_limit_ms / 1000


def put_system(name: str, config: ConfigLike) -> Call[SystemInfo]:
    body = Config._parse(config)
    return Call("PUT", _path(name), SystemInfo, lambda s: s.put_system(name, body)[0], body)


def get_system(name: str) -> Call[SystemInfo]:
    return Call("GET", _path(name), SystemInfo, lambda s: s.get_system(name))


def list_systems(after: str | None) -> Call[SystemPage]:
    query = {"after": after, "limit": str(_PAGE_ITEMS)}
    return Call(
        "GET", "/v1/systems", SystemPage, lambda s: s.list_systems(after, _PAGE_ITEMS), query=query
    )


def delete_system(name: str) -> Call[None]:
    return Call(
        "DELETE", _path(name), type(None), lambda s: s.delete_system(name), repeatable=False
    )


def set_design(name: str, split: object, positions_m: object) -> Call[Design]:
    body = DesignChange._parse({"split": split, "positions_m": positions_m})
    path = _path(name, "/design")
    return Call("PUT", path, Design, lambda s: s.set_design(name, body), body, repeatable=False)


def frame(name: str, config: Config, users_m: Matrix, options: FrameOptions) -> Call[Decision]:
    body = Frame._parse(_identified({"users_m": users_m, **options}))
    path, work_s = _path(name, "/frames"), _solving_s(config)
    return Call("POST", path, Decision, lambda s: s.frame(name, body), body, work_s=work_s)


def batch(name: str, config: Config, frames: Iterable[FrameLike]) -> Call[Decisions]:
    body = Batch._parse({"frames": [_identified(frame) for frame in frames]})
    return Call(
        "POST",
        _path(name, "/frames/batch"),
        Decisions,
        lambda s: s.batch(name, body),
        body,
        # Ids that have left the window would be stored again.
        repeatable=len(body.frames) <= config.window_frames,
        work_s=len(body.frames) * _solving_s(config),
    )


def window(name: str, after: int | None) -> Call[SamplePage]:
    path, query = _path(name, "/window"), {"after": after, "limit": _PAGE_ITEMS}
    return Call("GET", path, SamplePage, lambda s: s.window(name, after, _PAGE_ITEMS), query=query)


def start_update(name: str, apply: bool) -> Call[StaticUpdate]:
    body, path = UpdateRequest(apply=apply), _path(name, "/static-updates")
    return Call(
        "POST", path, StaticUpdate, lambda s: s.start_update(name, body), body, repeatable=False
    )


def get_update(name: str, update_id: int, wait_s: float = 0.0) -> Call[StaticUpdate]:
    return Call(
        "GET",
        _update_path(name, update_id),
        StaticUpdate,
        lambda s: s.get_update(name, update_id, wait_s),
        query={"wait_s": wait_s},
        work_s=wait_s,
    )


def list_updates(name: str, after: int | None) -> Call[UpdatePage]:
    path, query = _path(name, "/static-updates"), {"after": after, "limit": _PAGE_ITEMS}
    return Call(
        "GET", path, UpdatePage, lambda s: s.list_updates(name, after, _PAGE_ITEMS), query=query
    )


def cancel_update(name: str, update_id: int) -> Call[StaticUpdate]:
    path = _update_path(name, update_id)
    return Call("DELETE", path, StaticUpdate, lambda s: s.cancel_update(name, update_id))


def solve(users_m: Matrix, config: ConfigLike | None, options: SolveOptions) -> Call[Decision]:
    fields = {"users_m": users_m, "config": {} if config is None else config, **options}
    body = SolveRequest._parse(fields)
    work_s = _solving_s(body.config)
    return Call("POST", "/v1/solve", Decision, lambda s: s.solve(body), body, work_s=work_s)


def evaluate(
    users_m: Matrix,
    positions_m: Matrix,
    config: ConfigLike | None,
    powers_w: Vector | None,
    options: LinkOptions,
) -> Call[Decision]:
    fields = {"users_m": users_m, "positions_m": positions_m, "powers_w": powers_w, **options}
    body = EvaluateRequest._parse({**fields, "config": {} if config is None else config})
    return Call("POST", "/v1/evaluate", Decision, lambda s: s.evaluate(body), body)
