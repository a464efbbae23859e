"""Progress reports, sent to the `cirqcare` logger at level INFO."""

import contextlib
import logging
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")

logger = logging.getLogger("cirqcare")
_SECONDS_BETWEEN_REPORTS = 2.0


def track(items: Iterable[T], total: int, task: str) -> Iterator[T]:
    """Yields the items, and reports how far the loop is once it has run for a while."""
    last = time.monotonic()
    for done, item in enumerate(items, start=1):
        yield item
        if time.monotonic() - last > _SECONDS_BETWEEN_REPORTS:
            logger.info("%s: %d of %d", task, done, total)
            last = time.monotonic()


@contextlib.contextmanager
def stage(task: str) -> Iterator[None]:
    """Marks a stretch of work whose length is not known beforehand."""
    logger.debug(task)
    yield
