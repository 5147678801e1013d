"""JSON as real programs write it, in bodies and in files."""

import json
import re
from collections import Counter

from pinchwave_client import InvalidInputError
from pinchwave_client.wire.errors import invalid_field
from pinchwave_client.wire.messages import shown

# The largest batch has 256,000 users and as many ids, and its boxes fill the rest. A list or text
# costs twenty times its bytes once parsed.
_MAX_LISTS_AND_TEXTS = 800_000
_CURES = (
    (re.compile(r"//|/\*|#"), "JSON has no comments."),
    (re.compile(r"[\]}]"), "Is there a trailing comma?"),
    (re.compile(r"['\u2018-\u201f]"), 'JSON takes only straight double quotes (").'),
    (re.compile(r"[\u2212\u2013]"), "Write a minus as a plain hyphen (-)."),
    (re.compile(r"```"), "Leave out the code fence."),
    (re.compile(r"True|False|None"), "JSON writes true, false and null."),
)


def _refusal(detail: str) -> InvalidInputError:
    return InvalidInputError(detail, code="bad_json", status=400)


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        for name, count in Counter(name for name, _ in pairs).most_common(1):
            raise invalid_field(shown(name).strip("'"), f"The field appears {count} times.")
    return fields


_decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)


def decode(data: bytes, subject: str) -> object:
    """Raises InvalidInputError, whose message starts with `subject`."""
    try:
        text = data.decode(json.detect_encoding(data)).lstrip("\ufeff")
    except UnicodeDecodeError as failure:
        detail = f"{subject} is neither UTF-8 nor UTF-16: byte {failure.start} cannot be read."
        raise _refusal(detail) from None
    if not text.strip():
        raise _refusal(f"{subject} is empty. For the defaults, write {{}}.")
    if text.count("[") + text.count("{") + text.count('"') // 2 > _MAX_LISTS_AND_TEXTS:
        raise _refusal(
            f"{subject} has more than {_MAX_LISTS_AND_TEXTS:,} lists and texts, or is nested too "
            "deeply. Send smaller batches."
        )
    try:
        value = _decoder.decode(text)
    except json.JSONDecodeError as failure:
        cures = [cure for pattern, cure in _CURES if pattern.match(text, failure.pos)]
        place = f"line {failure.lineno}, column {failure.colno}"
        near = shown(text[failure.pos : failure.pos + 20])
        detail = " ".join(
            [f"{subject} is not JSON. {failure.msg} at {place}, near {near}.", *cures]
        )
    except RecursionError:
        detail = f"{subject} is nested too deeply. No request goes beyond six levels."
    except InvalidInputError:
        raise
    except ValueError:
        detail = f"{subject} holds a number with too many digits."
    else:
        return value
    raise _refusal(detail)
