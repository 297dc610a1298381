"""The server, on the loopback address alone."""

import os
import secrets
import socket
from collections.abc import Callable

import uvicorn

from pipeline.batch.browsing.archive import Archive
from pipeline.errors import InputError, one_line

from .guard import HOST, Guard
from .routes import app_for

_MOST_PORT = 65535
_GRACE_S = 2  # for requests that are under way at the end


def listening_socket(port: int) -> socket.socket:
    """With port 0, the system chooses a free one."""
    if not 0 <= port <= _MOST_PORT:
        raise InputError(f"a port is from 0 to {_MOST_PORT}, not {port}")
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else one_line(error)
        raise InputError(f"port {port}: {cause.lower()}; choose another with --port") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def server_of(archive: Archive, listener: socket.socket) -> tuple[uvicorn.Server, str]:
    """One that is yet to be run on that socket; and the address to open."""
    guard = Guard(listener.getsockname()[1], secrets.token_urlsafe(24))
    config = uvicorn.Config(
        app_for(archive, guard),
        log_config=None,
        access_log=False,  # It would show the token.
        lifespan="off",
        proxy_headers=False,
        ws="none",
        timeout_graceful_shutdown=_GRACE_S,
    )
    return uvicorn.Server(config), guard.address


def serve(archive: Archive, port: int, announce: Callable[[str], None]) -> None:
    """Until the process is interrupted. `announce` is given the address."""
    with listening_socket(port) as listener:
        server, address = server_of(archive, listener)
        archive.start()
        announce(address)
        try:
            server.run([listener])
        finally:
            archive.close()
