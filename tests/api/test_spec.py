import json
import subprocess
import sys
from pathlib import Path

import pytest

from pinchwave.api.app import create_app
from pinchwave.api.settings import Settings
from tests.support.server import Server

SPEC = Path(__file__).parents[2] / "openapi" / "openapi.json"
# A body can fit the schema and still not fit its own config, so 422 is no mismatch.
CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_headers_conformance,response_schema_conformance,negative_data_rejection,"
    "unsupported_method,use_after_free"
)


def test_the_stored_spec_is_current():
    assert json.loads(SPEC.read_text()) == create_app(Settings()).openapi(), "Run `make spec`."


@pytest.mark.slow
def test_generated_requests_get_no_500_and_no_mismatch(tmp_path):
    with Server(f"sqlite:///{tmp_path}/a.db") as server:
        with server.client() as client:
            system = client.system("ap-1", {"static_update": "manual", "num_elements": 2})
            system.frames([[[n, 2]] for n in range(5)])
        command = [Path(sys.executable).with_name("schemathesis"), "run", SPEC, "--url", server.url]
        options = ["--seed", "1", "--max-examples", "20", "--checks", CHECKS, "--no-color"]
        options += ["--generation-database", "none", "--suppress-health-check", "all"]
        result = subprocess.run([*command, *options], cwd=tmp_path, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout[-8000:]
        assert "Traceback" not in server.log()
