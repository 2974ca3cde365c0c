import platform
import subprocess
import sys

import pytest

# Every other block stays, so the heap cannot simply shrink from its end.
FREEING = """
import sys, time
from lossbook_pipeline.store.memory import freed_memory_reused, resident_bytes

with freed_memory_reused(float(sys.argv[1])):
    blocks = [b"x" * size for size in [10_000_000, 100_000] * 20]
    before = resident_bytes()
    del blocks[::2]
    deadline = time.monotonic() + float(sys.argv[2])
    while time.monotonic() < deadline and before - resident_bytes() < 150e6:
        time.sleep(0.05)
    print(before - resident_bytes())
"""


def given_back(below_bytes, seconds):
    command = [sys.executable, "-c", FREEING, str(below_bytes), str(seconds)]
    return int(subprocess.run(command, capture_output=True, text=True, check=True).stdout)


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it tunes glibc alone")
def test_only_a_large_process_gives_back_what_it_has_freed():
    assert given_back(below_bytes=1e6, seconds=30) > 150e6
    assert given_back(below_bytes=1e12, seconds=1.2) < 20e6
