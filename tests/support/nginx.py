"""A real nginx with the shipped configuration."""

import re
import subprocess
from contextlib import contextmanager
from pathlib import Path

from tests.support.server import free_port, wait_until

CONFIGURATION = Path(__file__).parents[2] / "deploy" / "nginx.conf"


@contextmanager
def behind_nginx(nginx, ports, folder):
    """Gives the proxy's address. Ports on loopback stand in for Docker's DNS."""

    def listed(line):
        return "".join(f"server 127.0.0.1:{port}{line[1]};" for port in ports)

    site = re.sub(r"resolver .*;", "", CONFIGURATION.read_text())
    site, port = re.sub(r"server api:8000 resolve(.*);", listed, site), free_port()
    assert "api:8000" not in site
    site = site.replace("listen 8080", f"listen 127.0.0.1:{port}")
    kinds = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
    paths = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
    main = "daemon off; master_process off; pid pid; error_log errors; events {}"
    (folder / "nginx.conf").write_text(f"{main} http {{ {paths} {site} }}")
    with subprocess.Popen([nginx, "-p", folder, "-c", "nginx.conf", "-e", "errors"]) as process:
        try:
            wait_until(lambda: (folder / "pid").exists() or process.poll() is not None)
            assert process.poll() is None, (folder / "errors").read_text()
            yield f"http://127.0.0.1:{port}"
        finally:
            process.terminate()
