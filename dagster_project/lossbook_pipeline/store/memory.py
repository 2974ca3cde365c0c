"""When a run keeps the memory that it has freed, and when it gives it back. For glibc alone."""

import ctypes
import mmap
import platform
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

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
    libc, is_over = ctypes.CDLL(None), threading.Event()
    for option, size in _MALLOC_OPTIONS.items():
        libc.mallopt(option, size)

    def watch() -> None:
        with suppress(FileNotFoundError):  # a sandbox may have no /proc
            while not is_over.wait(_SECONDS_BETWEEN_LOOKS):
                if resident_bytes() > below_bytes:
                    libc.malloc_trim(0)

    (watcher := threading.Thread(target=watch, daemon=True)).start()
    try:
        yield
    finally:
        is_over.set()
        watcher.join()


def resident_bytes() -> int:
    return mmap.PAGESIZE * int(Path("/proc/self/statm").read_text().split()[1])
