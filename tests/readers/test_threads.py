import threading

import pytest

from lossbook_pipeline.readers import folder
from lossbook_pipeline.settings import Settings
from running import write_inputs


def test_the_first_files_error_is_told_though_a_later_one_fails_sooner(tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "thread_count", lambda: 2)
    has_failed = threading.Event()

    def read(path, name, settings):
        if name == "first":
            assert has_failed.wait(30)
        has_failed.set()
        raise ValueError(name)

    write_inputs(tmp_path, {"first": "", "second": ""})
    with pytest.raises(ValueError, match="first"):
        folder.read_folder(tmp_path / "inputs", Settings(), read)
