"""The Prefect server that a flow talks to: the configured one, or else one of our own.

Prefect's temporary server would do, but it can pass its start-up time-out, outlives a killed
parent, sends analytics, prints tracebacks at exit, and drops the last task states.
"""

import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import httpx
from prefect import Flow, get_client, task
from prefect.context import FlowRunContext
from prefect.events.worker import EventsWorker
from prefect.exceptions import ObjectNotFound
from prefect.logging import disable_run_logger
from prefect.logging.handlers import APILogWorker
from prefect.settings import get_current_settings, temporary_settings

from seatalloc.errors import SeatallocError, TransientError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_logger = logging.getLogger(__name__)
_PATIENCE_SECONDS = 30
_ALWAYS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    # Kept in memory, a killed run's claim on its deployment would never expire after a restart.
    "PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE": (
        "prefect.server.concurrency.lease_storage.filesystem"
    ),
}
_TEMPORARY = {
    # The catalogue of block types takes seconds to register, and only the UI needs it.
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
}


@contextmanager
def prefect_server(*, lasting: bool = False, port: int | None = 0) -> Iterator[str]:
    """Yield the API's URL, with Prefect's client pointed at it.

    A `lasting` server has the UI and the scheduler. Port 0 is any free port, and None is
    Prefect's usual one if that is free.
    """
    if url := get_current_settings().api.url:
        _check_reachable(url)
        yield url
        return
    _logger.info("Starting a local Prefect server.")
    # A company's proxy cannot reach our loopback.
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    with (
        environment({"no_proxy": f"{exempt},127.0.0.1" if exempt else "127.0.0.1"}),
        server_process(lasting=lasting, port=port) as url,
        temporary_settings({"api.url": url}),
    ):
        try:
            yield url
        finally:
            _wait_until_recorded()


def _check_reachable(url: str) -> None:
    with get_client(sync_client=True) as client:
        error = client.api_healthcheck()
    if error:
        raise TransientError(
            f"The Prefect server at {url} does not answer: {error}\n"
            "Start it, correct or unset PREFECT_API_URL, or run with --no-prefect."
        )


@contextmanager
def server_process(*, lasting: bool, port: int | None) -> Iterator[str]:
    """Start a server on loopback, yield its API's URL, and stop it."""
    script = Path(__file__).with_name("server_process.py")
    command = [sys.executable, "-P", str(script), "full" if lasting else "temporary"]
    settings = get_current_settings().to_environment_variables(exclude_unset=True)
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        process = subprocess.Popen(
            command if port is None else [*command, str(port)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
            env={**os.environ, **settings, **_ALWAYS, **({} if lasting else _TEMPORARY)},
            start_new_session=True,  # Ctrl-C must leave it up, to record the run's end.
        )
        assert process.stdout is not None
        url = ""
        try:
            url = next((line.strip() for line in process.stdout if line.startswith("http")), "")
            if not url:
                log.seek(0)
                raise SeatallocError(_failure_to_start(log.read()))
            yield url
        finally:
            _stop(process, was_ready=bool(url))


def _stop(process: subprocess.Popen[str], *, was_ready: bool) -> None:
    try:
        process.communicate(timeout=_PATIENCE_SECONDS if was_ready else 0.1)
    except subprocess.TimeoutExpired:
        # One that is still starting may be migrating the database. It stops itself afterwards.
        if was_ready:
            process.kill()
            process.wait()


def _failure_to_start(log: str) -> str:
    _logger.debug("The server's log:\n%s", log)
    lines = [line for line in log.splitlines() if line.strip()] or ["It gave no reason."]
    cause = next((line for line in reversed(lines) if "Error:" in line or "Error)" in line), None)
    return (
        f"The local Prefect server did not start. {cause or lines[-1]}\n"
        f"It keeps its data in {get_current_settings().home}. Set PREFECT_HOME to use another "
        "folder, set PREFECT_API_URL to use another server, or run with --no-prefect."
    )


def send_pending_events() -> None:
    """Send the task states and log lines that this process has queued."""
    EventsWorker.drain_all(timeout=_PATIENCE_SECONDS)
    APILogWorker.drain_all(timeout=_PATIENCE_SECONDS)


@task
def _marker() -> None:
    """Do nothing, after everything else."""


def _wait_until_recorded() -> None:
    """The server records task states late but in order, so wait for those of one last task."""
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        with disable_run_logger():
            marker = _marker(return_state=True).state_details.task_run_id
        send_pending_events()
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while marker and time.monotonic() < deadline:
            with suppress(ObjectNotFound):
                if client.read_task_run(marker).end_time:
                    client.delete_task_run(marker)
                    return
            time.sleep(0.05)


@contextmanager
def environment(variables: Mapping[str, str]) -> Iterator[None]:
    """Set environment variables for a while."""
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


class _SelfHostingFlow(Flow[Arguments, Result]):
    def __call__(self, *arguments: Any, **options: Any) -> Any:
        if FlowRunContext.get():  # A subflow uses its parent's server.
            return super().__call__(*arguments, **options)
        with prefect_server():
            return super().__call__(*arguments, **options)


def self_hosting_flow(
    *, on_failure: Callable[..., None] | None = None
) -> Callable[[Callable[Arguments, Result]], Flow[Arguments, Result]]:
    """Make a flow that, when called with no server configured, starts one for the call."""
    hooks = [on_failure] if on_failure else []
    return lambda function: _SelfHostingFlow(
        function, persist_result=False, on_failure=hooks, on_crashed=hooks
    )
