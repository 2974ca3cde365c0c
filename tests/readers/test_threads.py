import threading
from contextvars import ContextVar

import pytest

from lossbook_pipeline.readers import threads
from lossbook_pipeline.readers.threads import on_threads


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 2)


def test_the_first_items_error_is_told_though_a_later_one_fails_sooner():
    has_failed = threading.Event()

    def work(item):
        if item == "first":
            assert has_failed.wait(30)
        has_failed.set()
        raise ValueError(item)

    with pytest.raises(ValueError, match="first"):
        list(on_threads(work, ["first", "second"]))


def test_items_are_taken_only_as_needed_and_see_the_callers_context():
    factor, items = ContextVar("factor"), iter(range(9))
    factor.set(10)
    results = on_threads(lambda item: item * factor.get(), items)
    assert [next(results), next(results)] == [0, 10]
    assert next(items) == 3
