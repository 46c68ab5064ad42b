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
from jaxsim.web.guard import LOOPBACK
from jaxsim.web.jobs import Planner
from jaxsim.web.steps.start import EXAMPLES, example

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
    """Until Ctrl-C. Returns whether the planner's thread has ended too."""
    with listening(port) as listener:
        warming = example(next(iter(EXAMPLES)))
        port, secret, planner = (
            listener.getsockname()[1],
            secrets.token_urlsafe(24),
            Planner(start_jax),
        )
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
        with contextlib.suppress(KeyboardInterrupt):
            planner.job_for(warming, wanted=False)
            announce(f"http://{LOOPBACK}:{port}/{secret}/")
            uvicorn.Server(config).run([listener])
    return planner.close(GRACE)
