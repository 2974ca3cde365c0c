"""What a process inherits from its shell, and a folder that lasts as long as the process."""

import atexit
import os
import re
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

ENGINE_SETTINGS = ("DBT_", "DUCKDB_", "POLARS_", "DAGSTER_DEFAULT_IO_MANAGER_")
ALL_SETTINGS = (*ENGINE_SETTINGS, "DAGSTER_")
# These fit a tool to a slow, shared or old machine, and change no figure.
_HARMLESS = re.compile(
    r"POLARS_(MAX_THREADS|TEMP_DIR|SKIP_CPU_CHECK|(FORCE|PREFER)_PKG)"
    r"|DAGSTER_(\w+_TIMEOUT\w*|\w+_LOG_LEVEL|DISABLE_TELEMETRY|PORT_RANGE)"
)


def without_settings(prefixes: tuple[str, ...] = ALL_SETTINGS) -> dict[str, str]:
    """The environment, less what the user has set for projects of their own."""
    return {
        name: value
        for name, value in os.environ.items()
        if not name.upper().startswith(prefixes) or _HARMLESS.fullmatch(name)
    }


def drop_settings(prefixes: tuple[str, ...] = ALL_SETTINGS) -> None:
    for name in os.environ.keys() - without_settings(prefixes).keys():
        del os.environ[name]
    if polars := sys.modules.get("polars"):
        polars.Config.reload_env_vars()


@cache
def process_folder() -> Path:
    """A private temporary folder, which goes even if this process is killed or becomes another."""
    folder = tempfile.mkdtemp(prefix="lossbook-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    # The pipe is never written to, so the shell waits until this process's end closes it.
    waited_on, held = os.pipe()
    os.set_inheritable(held, True)
    subprocess.run(
        ["/bin/sh", "-c", '(read -r _; rm -rf -- "$0") <&1 >/dev/null 2>&1 &', folder],
        stdout=waited_on,
        start_new_session=True,
        check=True,
    )
    os.close(waited_on)
    return Path(folder)
