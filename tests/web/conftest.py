import socket
import threading

import httpx
import pytest
import uvicorn

from jaxsim import Assessment
from jaxsim.planning.inputs import Inputs
from jaxsim.web.app import application
from jaxsim.web.jobs import Planner

SECRET = "made-up-secret"


@pytest.fixture(scope="session")
def planner():
    yield (shared := Planner())
    shared.close(60)


@pytest.fixture(autouse=True)
def _no_plans_left_running(planner):
    """Plans that a test asked for and did not wait for must not run on into the next test."""
    yield
    with planner._change:
        for job in planner._waiting():
            planner.drop(job.inputs)
    refused_at_once = Inputs(assessment=Assessment({}), sector="no such sector")
    assert planner.job_for(refused_at_once).done.wait(300)


@pytest.fixture(scope="session")
def address(planner):
    """A real server in this process, so that it shares the compiled programs of other tests."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
        config = uvicorn.Config(application(port, SECRET, planner), log_level="error", ws="none")
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        yield f"http://127.0.0.1:{port}/{SECRET}/"
        server.should_exit = True
        thread.join()


@pytest.fixture
def client(address):
    with httpx.Client(base_url=address, follow_redirects=True, trust_env=False, timeout=120) as own:
        yield own
