import shutil
import threading

import pytest

from jzero.games import make
from jzero.web.server import Server
from jzero.web.service import Service

OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture
def serve():
    """Starts servers on free ports, and stops them after the test."""
    servers = []

    def start(model, game=None, port=0, **options):
        server = Server(Service(str(model), game and make(game), **options), port)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        servers.append(server)
        return server

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture(scope="module")  # its event loop must be gone before the notebooks run
def chromium():
    api = pytest.importorskip("playwright.sync_api")
    path = shutil.which("chromium") or shutil.which("google-chrome")
    if path is None:
        pytest.skip("Chromium is not installed")
    api.expect.set_options(timeout=45_000)
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


@pytest.fixture
def browser(chromium):
    """A fresh profile. A script's error, or anything that the page's policy blocks, fails."""
    faults = []
    context = chromium.new_context(viewport={"width": 1200, "height": 800})
    context.set_default_timeout(45_000)
    context.on("weberror", lambda fault: faults.append(fault.error))
    context.on("console", lambda m: "Content Security" in m.text and faults.append(m.text))
    yield context
    context.close()
    assert faults == []
