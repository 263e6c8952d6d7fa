"""A worker takes any function and argument that it can unpickle, which these tests use."""

import os
import signal

import numpy as np
import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from seatalloc.errors import InputError, TransientError
from seatalloc.pipeline.workers import local_workers


def place(_):
    print("Stray output does no harm.")
    np.ones((9, 9)) @ np.ones((9, 9))
    return os.getpid(), {pool["num_threads"] for pool in threadpool_info()}


def refuse(message):
    raise InputError(message)


def die_unless_in(pid):
    if os.getpid() != pid:
        os.kill(os.getpid(), signal.SIGKILL)


def test_one_worker_is_this_process_on_one_thread():
    with threadpool_limits(2), local_workers(1) as call:
        assert {call(place, None)[0] for _ in range(3)} == {os.getpid()}
        assert call(place, None)[1] == {1}


def test_a_second_worker_passes_errors_on_and_is_replaced_when_it_dies():
    # Free workers take turns, so each pair of calls goes to this process and then to the child.
    with local_workers(2) as call:
        (here, _), (first, threads) = call(place, None), call(place, None)
        assert here == os.getpid() != first
        assert threads == {1}

        for _ in range(2):
            with pytest.raises(InputError) as raised:
                call(refuse, "No such class.")
            assert str(raised.value) == "No such class."
        assert "in refuse" in raised.value.__notes__[0]

        call(die_unless_in, here)
        with pytest.raises(TransientError, match="worker process died"):
            call(die_unless_in, here)
        _, (second, _) = call(place, None), call(place, None)
        assert second not in (here, first)
    assert not psutil.pid_exists(second)
