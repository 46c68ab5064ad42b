import socket
import threading

import httpx
import pytest
import uvicorn

from jaxsim.web.app import application
from jaxsim.web.jobs import Planner

SECRET = "made-up-secret"


@pytest.fixture(scope="session")
def address():
    """A real server in this process, so that it shares the compiled programs of other tests."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port, planner = listener.getsockname()[1], Planner()
        config = uvicorn.Config(application(port, SECRET, planner), log_level="error", ws="none")
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        yield f"http://127.0.0.1:{port}/{SECRET}/"
        server.should_exit = True
        thread.join()
        planner.close(60)


@pytest.fixture
def client(address):
    with httpx.Client(base_url=address, follow_redirects=True, trust_env=False, timeout=120) as own:
        yield own
