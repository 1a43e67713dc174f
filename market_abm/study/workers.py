"""Work spread over this machine's cores."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from multiprocessing import connection
from typing import Any, TypeVar

import cloudpickle
from threadpoolctl import threadpool_limits

from ..support.errors import StudyError

Item = TypeVar("Item")
Result = TypeVar("Result")

_work: Callable[[Any], Any]


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(
    work: Callable[[Item], Result], items: Iterable[Item], jobs: int
) -> Generator[tuple[Item, Result], None, None]:
    """Each item with its result, as they finish. Only so many are under way at once, so memory stays flat."""
    items = iter(items)
    if jobs <= 1:
        with threadpool_limits(1):
            yield from ((item, work(item)) for item in items)
        return
    # Forking saves each worker a second of imports, but is safe only on Linux and with no other thread.
    fork = sys.platform == "linux" and threading.active_count() == 1
    context = multiprocessing.get_context("fork" if fork else "spawn")
    stopped, stop = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(jobs, context, _start_worker, (work if fork else cloudpickle.dumps(work), stopped))
    try:
        pending = {pool.submit(_do, item): item for item in islice(items, 32 * jobs)}
        while pending:
            for future in wait(pending, return_when=FIRST_COMPLETED).done:
                yield pending.pop(future), future.result()
                pending |= {pool.submit(_do, item): item for item in islice(items, 1)}
    except BrokenProcessPool:
        raise StudyError(
            "a worker process died. If memory ran out, lower --jobs. "
            'A script must call run_study under `if __name__ == "__main__":`.'
        ) from None
    except BaseException:
        stop.send(None)
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(work: Any, stopped: Any) -> None:
    global _work
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=_exit_with_parent, args=(stopped,), daemon=True).start()
    _work = cloudpickle.loads(work) if isinstance(work, bytes) else work
    threadpool_limits(1)


def _exit_with_parent(stopped: Any) -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    connection.wait([stopped, parent.sentinel])
    os._exit(1)


def _do(item: Any) -> Any:
    return _work(item)
