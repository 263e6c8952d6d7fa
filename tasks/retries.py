"""What all our tasks share: they are retried only where a retry can help, and never cached."""

import errno
import logging
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from prefect import State, Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import TaskRun

from seatalloc.errors import TransientError
from seatalloc.tasks.logs import say

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_DELAYS_SECONDS = [2.0, 15.0]
_PASSING_FAULTS = {errno.EAGAIN, errno.EBUSY, errno.EIO, errno.ESTALE, errno.EMFILE, errno.ENFILE}


def retry_can_help(error: object) -> bool:
    """Tell a passing fault, as of a network share, from one that someone must mend."""
    if isinstance(error, TransientError | ConnectionError | TimeoutError):
        return True
    return isinstance(error, OSError) and error.errno in _PASSING_FAULTS


def _should_retry(task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
    if not retry_can_help(state.data):
        return False
    say(f"Trying {task.name} again after: {state.data}", logging.WARNING)
    return True


def step(function: Callable[Arguments, Result]) -> Task[Arguments, Result]:
    """Make a task of a step.

    Prefect's cache is off, because it would key on paths and miss a change in the files. The steps
    resume from their own work, which is keyed on the files' contents.
    """
    return Task(
        function,
        retries=len(_DELAYS_SECONDS),
        retry_delay_seconds=_DELAYS_SECONDS,
        retry_condition_fn=_should_retry,
        cache_policy=NO_CACHE,
        persist_result=False,
    )
