"""Background threads, and the threads of linear algebra."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module

_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@contextmanager
def in_background(name: str, work: Callable[[threading.Event], None], join_s: float | None = None) -> Iterator[None]:
    """`work` must return soon after its event is set."""
    ended = threading.Event()
    thread = threading.Thread(target=work, args=(ended,), name=name, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join(join_s)


def use_one_blas_thread() -> None:
    """For the rest of a process of our own. Our matrices are small, so more threads would only starve other work.

    NumPy and SciPy each bring a BLAS library. One that is loaded later takes its limit from the environment.
    """
    os.environ.update(dict.fromkeys(_BLAS_THREADS, "1"))
    if "numpy" in sys.modules:
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The same for a while, in a process that may be the user's."""
    from threadpoolctl import threadpool_limits

    import_module("scipy.linalg")  # Only a library that is loaded can be limited.
    with threadpool_limits(1):
        yield
