import threading
from contextvars import ContextVar

import pytest

from lossbook_pipeline.readers.two_at_once import two_at_once


def test_the_first_items_error_is_told_though_a_later_one_fails_sooner():
    has_failed = threading.Event()

    def work(item):
        if item == "first":
            assert has_failed.wait(30)
        has_failed.set()
        raise ValueError(item)

    with pytest.raises(ValueError, match="first"):
        list(two_at_once(work, ["first", "second"]))


def test_items_are_taken_only_as_needed_and_see_the_callers_context():
    factor, items = ContextVar("factor"), iter(range(9))
    factor.set(10)
    results = two_at_once(lambda item: item * factor.get(), items)
    assert [next(results), next(results)] == [0, 10]
    assert next(items) == 3
