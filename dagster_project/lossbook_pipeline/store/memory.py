"""When a run keeps the memory that it has freed, and when it gives it back. For glibc alone."""

import ctypes
import mmap
import platform
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lossbook_pipeline.readers.background import in_background

# M_TRIM_THRESHOLD and M_TOP_PAD in bytes, and M_MMAP_MAX.
_MALLOC_OPTIONS = {-1: 1 << 27, -2: 1 << 26, -4: 0}
_SECONDS_BETWEEN_LOOKS = 0.5


@contextmanager
def freed_memory_reused(below_bytes: float = 4e9) -> Iterator[None]:
    """Linux would take each freed array's pages back, and the next one would wait for new ones.

    While the process holds more than `below_bytes`, room matters more, and they do go back.
    """
    if platform.libc_ver()[0] != "glibc":
        yield
        return
    libc = ctypes.CDLL(None)
    for option, size in _MALLOC_OPTIONS.items():
        libc.mallopt(option, size)

    def watch(is_over: threading.Event) -> None:
        with suppress(FileNotFoundError):  # a sandbox may have no /proc
            while not is_over.wait(_SECONDS_BETWEEN_LOOKS):
                if resident_bytes() > below_bytes:
                    libc.malloc_trim(0)

    with in_background(watch):
        yield


def resident_bytes() -> int:
    return mmap.PAGESIZE * int(Path("/proc/self/statm").read_text().split()[1])
