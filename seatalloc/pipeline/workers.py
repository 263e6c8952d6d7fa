"""Give each core a process, because the fit holds the GIL and gains little from threads.

This process is the first worker, so a small run starts no other. `multiprocessing` is not used:
it would run a user's script again in every child, and leave the children behind after a kill.
"""

import os
import pickle
import subprocess
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from queue import SimpleQueue
from threading import Thread
from typing import IO

from threadpoolctl import threadpool_limits

from seatalloc.errors import SeatallocError, TransientError
from seatalloc.pipeline.checkpoint import release
from seatalloc.pipeline.shards import Shard

Step = Callable[[Shard], Shard]
Call = Callable[[Step, Shard], Shard]
"""Runs a step on a shard, somewhere."""

_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


@contextmanager
def local_workers(count: int) -> Iterator[Call]:
    """Yield a function that runs a step on the next free worker. Call it from `count` threads."""
    idle: SimpleQueue[Call] = SimpleQueue()

    def call(step: Step, shard: Shard) -> Shard:
        worker = idle.get()
        try:
            return worker(step, shard)
        finally:
            idle.put(worker)

    # Each core has a shard already, so BLAS threads would only contend with them.
    with threadpool_limits(1), ExitStack() as children:
        idle.put(lambda step, shard: step(shard))
        for _ in range(count - 1):
            idle.put(children.enter_context(closing(_Child())))
        yield call


def call_in_cluster(step: Step, shard: Shard) -> Shard:
    """Run a step here, in a cluster's worker, if that is set up as the flow's machine is."""
    if shard.release != release():
        raise SeatallocError(
            f"A worker has seatalloc {release()}, and the flow has {shard.release}. Install the "
            "same one on every worker, and restart them. Nothing was published."
        )
    if not shard.staged.is_dir():
        raise SeatallocError(
            f"A worker cannot see {shard.staged}. Every worker must have the output folder at "
            "that same path, on shared storage. Nothing was published."
        )
    threadpool_limits(1)  # Never lifted, since another shard may be running beside this one.
    return step(shard)


class _Child:
    """A worker process. It starts on first use, and again after it has died."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def __call__(self, step: Step, shard: Shard) -> Shard:
        process = self._process = self._process or _start()
        assert process.stdin is not None
        assert process.stdout is not None
        try:
            _send((step, shard), process.stdin)
            answer: Shard | Exception = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self.close()
            raise TransientError(
                "A worker process died, which most often means that memory ran out. Run again to "
                "resume, or lower run.workers. Nothing was published."
            ) from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(OSError), process:  # Leaving this closes the pipes, and waits.
                process.kill()


def _start() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, **_ONE_THREAD, "PYTHONPATH": os.pathsep.join(sys.path)},
        start_new_session=True,  # Ctrl-C is for the parent to handle.
    )


def _send(message: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _serve() -> None:
    """Answer requests until standard input closes, as it does however the parent ends."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # A stray print must not land among the answers.
    with suppress(EOFError):
        while True:
            Thread(target=_answer, args=(*pickle.load(sys.stdin.buffer), answers)).start()
    os._exit(0)


def _answer(step: Step, shard: Shard, answers: IO[bytes]) -> None:
    answer: Shard | Exception
    try:
        answer = step(shard)
    except Exception as error:  # noqa: BLE001
        error.add_note(f"In a worker process:\n{traceback.format_exc()}")
        answer = error
    try:
        _send(answer, answers)
    except Exception:  # noqa: BLE001
        os._exit(1)  # Otherwise the parent would wait for ever.
