"""What a long loop shows of its progress."""

import io
from functools import partial

import pytest

from lossbook import parallel
from lossbook_pipeline.readers import progress
from running import eventually


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown(stream):
    with progress.shown_on(stream), progress.task("Reading [b]", 8) as advance:
        advance(2)
        advance(6)
    return stream.getvalue()


@pytest.fixture
def waits(monkeypatch):
    def wait(seconds):
        monkeypatch.setattr(progress, "SECONDS_BEFORE_A_BAR", seconds)
        monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", seconds)

    monkeypatch.setenv("TERM", "xterm")
    return wait


def test_a_log_gets_plain_lines_and_a_terminal_a_bar(waits):
    waits(0)
    assert shown(io.StringIO()) == "  Reading [b]: 25%\n  Reading [b]: 75%\n"
    drawn = shown(Terminal())
    assert "Reading [b]" in drawn and "75%" in drawn and "\x1b[2K" in drawn


def test_short_work_shows_nothing(waits):
    waits(1e6)
    assert shown(io.StringIO()) == shown(Terminal()) == ""


@pytest.mark.parametrize("stream", [io.StringIO, Terminal])
def test_a_step_of_unknown_length_shows_that_it_is_running_and_how_far_its_parts_are(waits, stream):
    waits(0.001)
    stream = stream()
    with progress.shown_on(stream), progress.ongoing("Fit models"):
        eventually(lambda: "Fit models" in stream.getvalue(), pause=0.01)
        progress.log.info("A [b] line")
    assert "  A [b] line\n" in stream.getvalue()
    assert ("still running after" in stream.getvalue()) != stream.isatty()


def test_threads_tell_how_many_items_are_done(waits):
    waits(0)
    with progress.shown_on(stream := io.StringIO()):
        assert parallel.Threads(partial(progress.task, "Fits")).map(abs, [-1, -2]) == [1, 2]
    assert stream.getvalue() == "  Fits: 50%\n  Fits: 100%\n"
