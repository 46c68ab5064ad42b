import contextlib
import os
import shutil
import socket
import threading

import httpx
import pytest
import uvicorn
from playwright.sync_api import expect, sync_playwright

from jaxsim import Assessment
from jaxsim.errors import InputError
from jaxsim.planning.inputs import Inputs
from jaxsim.web.app import application
from jaxsim.web.jobs import Planner

SECRET = "made-up-secret"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
PATIENCE = 120_000  # milliseconds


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


@contextlib.contextmanager
def served(planner):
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


@pytest.fixture(scope="session")
def address(planner):
    with served(planner) as root:
        yield root


@pytest.fixture(scope="session")
def address_without_plans():
    """For tests of what is entered. Each of their steps would otherwise start a compilation."""

    def refuse(assessment, **options):
        raise InputError("This server makes no plans.")

    with served(idle := Planner(plan=refuse)) as root:
        yield root
    idle.close(60)


@pytest.fixture
def client(address):
    with httpx.Client(base_url=address, follow_redirects=True, trust_env=False, timeout=120) as own:
        yield own


def installed(*names):
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        give_up = pytest.fail if os.environ.get("JAXSIM_TEST_EVERYTHING") else pytest.skip
        give_up(f"there is no {names[0]} on the PATH")
    return path


@pytest.fixture(scope="module")
def playwright():
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as own:
        yield own


@pytest.fixture(scope="module")
def browser(playwright):
    path = installed("chromium", "chromium-browser", "google-chrome")
    return playwright.chromium.launch(executable_path=path, args=[*QUIET, "--no-proxy-server"])


@pytest.fixture
def firefox(playwright):
    """The system's own build, over WebDriver BiDi. It can look up no name."""
    alone = {"network.dns.disabled": True, "network.proxy.type": 0}
    with playwright.firefox.launch(
        channel="moz-firefox",
        executable_path=installed("firefox-esr", "firefox"),
        firefox_user_prefs=alone,
    ) as own:
        yield own


@pytest.fixture
def page(browser, address):
    """No script may fail, no policy may be broken, and nothing may go to another host."""
    faults = []
    with browser.new_context() as context:
        context.set_default_timeout(PATIENCE)
        context.on("console", lambda said: said.type == "error" and faults.append(said.text))
        context.on("weberror", lambda error: faults.append(error.error))
        context.on("request", lambda r: r.url.startswith(address) or faults.append(r.url))
        page = context.new_page()
        page.goto(address)
        yield page
    assert not faults
