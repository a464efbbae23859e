"""Running independent calculations on any executor, so that one refusal loses no other result."""

import contextlib
import multiprocessing
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, as_completed
from typing import TypeVar

from numpy.linalg import LinAlgError

from cirqcare.errors import CirqcareError, InputError, LimitError, NoSolutionError
from cirqcare.progress import track

T = TypeVar("T")


def run_tasks(
    tasks: Sequence[Callable[[], T]],
    executor: Executor | None,
    label: str,
    save: Callable[[T], None] = lambda result: None,
) -> list[T | CirqcareError]:
    """The result or the refusal of each task, in order. With no executor they run here.

    `save` is given each result as soon as it is there.
    """

    def saved(outcome: T | CirqcareError) -> T | CirqcareError:
        if not isinstance(outcome, CirqcareError):
            save(outcome)
        return outcome

    if executor is None:
        return [saved(_attempt(task)) for task in track(tasks, len(tasks), label)]
    if not hasattr(executor, "submit"):
        raise InputError(f"The executor must be a concurrent.futures.Executor, not {executor!r}.")
    futures: list[Future[T | CirqcareError]] = []
    try:
        futures.extend(executor.submit(_attempt, task) for task in tasks)
        for future in track(as_completed(futures), len(futures), label):
            saved(_outcome(future))
    finally:
        for future in futures:
            if not future.done():
                future.cancel()
    return [_outcome(future) for future in futures]


def process_pool(workers: int) -> contextlib.AbstractContextManager[Executor | None]:
    """An executor with so many processes, or none for one."""
    if workers == 1:
        return contextlib.nullcontext()
    # A forked child would inherit PySCF's OpenMP threads in a broken state.
    return ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))


def _attempt(task: Callable[[], T]) -> T | CirqcareError:
    try:
        return task()
    except CirqcareError as refusal:
        return refusal.with_traceback(None)
    except MemoryError:
        return LimitError("Out of memory. Try a lower rank or a smaller problem.")
    except (ArithmeticError, LinAlgError, RuntimeError) as error:
        # This is how NumPy, SciPy and PySCF give up on one geometry.
        return NoSolutionError(f"The calculation failed with {type(error).__name__}: {error}")


def _outcome(future: Future[T | CirqcareError]) -> T | CirqcareError:
    try:
        return future.result()
    except Exception as error:
        # Dask need not be installed, so its error is known by name.
        if not isinstance(error, BrokenExecutor) and type(error).__name__ != "KilledWorker":
            raise
        return LimitError(
            "A worker stopped before this was done, as when the system runs out of memory. "
            "Try fewer workers."
        )
