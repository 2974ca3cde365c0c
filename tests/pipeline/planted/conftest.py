"""Synthetic books of the papers' sizes, whose true parameters are known."""

import pytest

from lossbook_pipeline.sample import write_planted_books
from running import lossbook


@pytest.fixture(scope="session")
def planted(tmp_path_factory):
    write_planted_books(workspace := tmp_path_factory.mktemp("planted"), banks=0, with_history=True)
    lossbook("run", workspace)
    return workspace
