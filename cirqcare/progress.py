"""Progress reports: to a display if one is set, and otherwise to the `cirqcare` logger."""

import contextlib
import logging
import time
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Advance = Callable[[int], None]
Display = Callable[[str, int | None], contextlib.AbstractContextManager[Advance]]
"""Given a task and its number of steps, if known, a context that is told how many are done."""

logger = logging.getLogger("cirqcare")
QUIET_SECONDS = 2.0
"""Work that ends sooner than this is not reported."""


@contextlib.contextmanager
def _logged(task: str, total: int | None) -> Iterator[Advance]:
    last = time.monotonic()

    def advance(done: int) -> None:
        nonlocal last
        if time.monotonic() - last > QUIET_SECONDS:
            logger.info("%s: %d of %d", task, done, total)
            last = time.monotonic()

    yield advance


display: ContextVar[Display] = ContextVar("display", default=_logged)


def track(items: Iterable[T], total: int, task: str) -> Iterator[T]:
    """Yields the items, and reports how far the loop is once it has run for a while."""
    with display.get()(task, total) as advance:
        for done, item in enumerate(items, start=1):
            yield item
            advance(done)


@contextlib.contextmanager
def stage(task: str) -> Iterator[None]:
    """Marks a stretch of work whose length is not known beforehand."""
    with display.get()(task, None):
        yield
