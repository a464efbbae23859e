"""Progress bars on a terminal. They appear once a command has run a while, and leave no trace."""

import contextlib
import threading
import time
from collections.abc import Iterator

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from cirqcare import progress


class Bars:
    """A `progress.Display` with one bar for each task that is under way."""

    def __init__(self, console: Console, delay: float = progress.QUIET_SECONDS) -> None:
        self._bars = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            console=console,
            transient=True,
            redirect_stdout=False,
        )
        self._due = time.monotonic() + delay
        self._timer: threading.Timer | None = None

    @contextlib.contextmanager
    def __call__(self, task: str, total: int | None) -> Iterator[progress.Advance]:
        number = self._bars.add_task(task, total=total)
        if self._timer is None:
            # The short wait spares a quick task the flicker of a bar.
            self._timer = threading.Timer(max(self._due - time.monotonic(), 0.1), self._bars.start)
            self._timer.start()
        try:
            yield lambda done: self._bars.update(number, completed=done)
        finally:
            self._bars.remove_task(number)
            if not self._bars.tasks:
                self.close()

    def close(self) -> None:
        """Clears the bars, so that results are printed on a clean screen."""
        if self._timer is not None:
            self._timer.cancel()
            self._timer.join()
            self._timer = None
            if self._bars.live.is_started:
                self._bars.stop()


@contextlib.contextmanager
def shown() -> Iterator[None]:
    """Draws the progress of all work within as bars on standard error."""
    bars = Bars(Console(stderr=True))
    token = progress.display.set(bars)
    try:
        yield
    finally:
        bars.close()
        progress.display.reset(token)
