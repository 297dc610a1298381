"""Connecting to a Dask cluster whose workers have this release of shakespec."""

import pkgutil
from typing import TYPE_CHECKING

from pipeline.errors import InputError, one_line
from pipeline.version import VERSION

if TYPE_CHECKING:
    from distributed import Client

_ANSWER_S = 10
_FIRST_WORKER_S = 60


def _check_workers(client: "Client", scheduler: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
    except TimeoutError:
        raise InputError(
            f"{scheduler}: the Dask scheduler has had no worker for {_FIRST_WORKER_S} s"
        ) from None
    # Asked through the standard library, so that a worker of any release, or of none, can answer.
    answers = client.run(pkgutil.resolve_name, "pipeline.version:VERSION", on_error="return")
    for worker, version in answers.items():
        if version != VERSION:
            installed = f"shakespec {version}" if isinstance(version, str) else "no shakespec"
            raise InputError(f"{worker}: this Dask worker has {installed}; install {VERSION} on it")


def connect(scheduler: str) -> "Client":
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install shakespec with its [dask] extra"
        ) from None
    if isinstance(scheduler, Client):
        scheduler = scheduler.scheduler.address
    try:
        client = Client(scheduler, timeout=_ANSWER_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"{scheduler}: no Dask scheduler answers ({one_line(error)})") from None
    try:
        _check_workers(client, scheduler)
    except InputError:
        client.close()
        raise
    return client
