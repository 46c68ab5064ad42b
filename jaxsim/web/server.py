"""Listen on loopback, and stop cleanly."""

import contextlib
import errno
import os
import secrets
import socket
from collections.abc import Callable

import uvicorn

from jaxsim.errors import InputError
from jaxsim.web.app import application
from jaxsim.web.examples import EXAMPLES, example
from jaxsim.web.guard import LOOPBACK
from jaxsim.web.jobs import Planner

GRACE = 2  # seconds for what is under way, after Ctrl-C


def listening(port: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        cause = "is taken" if error.errno == errno.EADDRINUSE else "cannot be used"
        raise InputError(
            f"port {port} {cause} ({os.strerror(error.errno or 0)}). Give another with --port, or "
            "--port 0 for any that is free."
        ) from error


def serve(port: int, start_jax: Callable[[], None], announce: Callable[[str], None]) -> bool:
    """Serve the page until Ctrl-C, and return whether the planner's thread has ended too."""
    planner = None
    with listening(port) as listener, contextlib.suppress(KeyboardInterrupt):
        warming = example(next(iter(EXAMPLES)))
        port = listener.getsockname()[1]
        secret = secrets.token_urlsafe(24)
        # Printing may fail, and Python cannot end cleanly while the planner's thread compiles.
        announce(f"http://{LOOPBACK}:{port}/{secret}/")
        planner = Planner(start_jax)
        config = uvicorn.Config(
            application(port, secret, planner),
            lifespan="off",
            ws="none",
            log_level="error",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=GRACE,
        )
        planner.job_for(warming, wanted=False)
        uvicorn.Server(config).run([listener])
    return planner is None or planner.close(GRACE)
