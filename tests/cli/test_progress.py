import io
import threading

from rich.console import Console

from cirqcare import progress
from cirqcare.cli.bars import Bars
from support.commands import run
from support.equations import EXAMPLES


class Screen(io.StringIO):
    """Signals when the given text is drawn."""

    def __init__(self, awaited):
        super().__init__()
        self.awaited, self.seen = awaited, threading.Event()

    def write(self, text):
        if self.awaited in text:
            self.seen.set()
        return super().write(text)


def bars_on(screen, delay):
    return Bars(Console(file=screen, force_terminal=True, _environ={"TERM": "xterm"}), delay)


def test_long_work_shows_its_name_and_how_far_it_is():
    screen = Screen("50%")
    token = progress.display.set(bars_on(screen, delay=0))
    try:
        with progress.stage("Planning [bold]"):
            for step in progress.track(range(4), 4, "Counting"):
                assert step != 2 or screen.seen.wait(60)
    finally:
        progress.display.reset(token)
    assert "Planning [bold]" in screen.getvalue() and "Counting" in screen.getvalue()


def test_short_work_shows_nothing():
    screen = Screen("")
    with bars_on(screen, delay=600)("Planning", None):
        pass
    assert screen.getvalue() == ""


def test_a_pipe_gets_no_bar(monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    status, out, err = run("solve", EXAMPLES / "lqr.json")
    assert status == 0 and not {"\x1b", "\r", "━"} & set(out + err)
