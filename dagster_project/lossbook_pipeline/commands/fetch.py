"""`lossbook fetch`: unemployment and house prices, for the nation and the states, from FRED."""

import hashlib
import os
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

from filelock import FileLock
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from lossbook_pipeline.commands.fred import (
    CSV_URL,
    DownloadError,
    Fred,
    UnavailableError,
    observed_dates,
)
from lossbook_pipeline.commands.fred_api import API_URL, KEY_VARIABLE, FredApi
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.cells.places import state_code
from lossbook_pipeline.workspace import Workspace, read_state, replacing, write_state

FOLDER = "fred"
# The FIPS codes of the states and DC end at 56. FHFA's index covers no territory.
STATES = tuple(sorted(filter(None, (state_code(f"{fips:02}") for fips in range(1, 57)))))
_FAILURES_IN_A_ROW = 3


class _Downloads:
    """inputs/fred/, and a record of which files there are as they were downloaded."""

    def __init__(self, workspace: Workspace) -> None:
        self.folder, self._scratch = workspace.inputs / FOLDER, workspace.private
        # Hidden, so that no run reads it; and beside the files, so that it outlives .lossbook/.
        self._record = self.folder / ".fetched.json"

    def path(self, series: str) -> Path:
        return self.folder / f"{series}.csv"

    def is_users(self, series: str) -> bool:
        path = self.path(series)
        return path.is_symlink() or (
            path.exists() and _hash(path.read_bytes()) not in self._hashes(series)
        )

    def save(self, series: str, content: bytes) -> str:
        """Says what became of the file."""
        path, dates = self.path(series), observed_dates(content, series)
        span, old = f"{dates[0]:%Y-%m} to {dates[-1]:%Y-%m}", []
        if self.is_users(series):
            return f"kept {path}, which is your own"
        if path.exists():
            if (held := path.read_bytes()) == content:
                return f"{span}, unchanged"
            before, old = observed_dates(held, series), [_hash(held)]
            if dates[0] > before[0] or dates[-1] < before[-1]:
                raise DownloadError(
                    f"the reply covers only {span}. To take it all the same, delete {path}"
                )
        # Both hashes, since a kill may come before or after the file is replaced.
        write_state(self._record, read_state(self._record) | {series: [*old, _hash(content)]})
        with replacing(path, self._scratch) as new:
            new.write_bytes(content)
        return span

    def _hashes(self, series: str) -> list[str]:
        return list(read_state(self._record).get(series, []))


def fetch(
    root: Path,
    url: str | None,
    states: str | None = None,
    timeout: float = 30,
    api_url: str | None = None,
) -> None:
    workspace, wanted = Workspace.open(root), series_ids(states)
    downloads = _Downloads(workspace)
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    with (
        closing(client_for(url, api_url, timeout, console.print)) as fred,
        FileLock(workspace.private / "fetch.lock"),
    ):
        console.print(f"Fetching {len(wanted)} series from {fred.url} into {downloads.folder}")
        missing = _fetch_each(wanted, fred, downloads, console)
    if missing:
        reasons = [
            f"  {', '.join(series for series in missing if missing[series] == reason)}: {reason}."
            for reason in dict.fromkeys(missing.values())
        ]
        summary = f"{len(missing)} of {len(wanted)} series were not fetched from {fred.url}:"
        remedy = (
            "Their earlier files, if any, are as they were. Fetch again later, or download "
            f"them as CSV in a browser and put them in {workspace.inputs}."
        )
        raise UserError("\n".join([summary, *reasons, remedy]))
    console.print("Done. The next `lossbook run` reads them.")


def client_for(
    url: str | None, api_url: str | None, timeout: float, tell: Callable[[str], None]
) -> Fred:
    """The key goes to FRED's API or to `api_url`, and never to `url`."""
    key = os.environ.get(KEY_VARIABLE, "").strip()
    if url is not None and api_url is not None:
        raise UserError("--api-url cannot go with --url or LOSSBOOK_FRED_URL. Give one of them.")
    if url is not None:
        return Fred(_checked("--url", url), timeout, tell)
    if key:
        return FredApi(
            API_URL if api_url is None else _checked("--api-url", api_url), key, timeout, tell
        )
    if api_url is not None:
        raise UserError(
            f"--api-url needs a key. Put it in the environment variable {KEY_VARIABLE}."
        )
    return Fred(CSV_URL, timeout, tell)


def series_ids(states: str | None) -> list[str]:
    """The nation's come first, since they stand in for any state's that is missing."""
    codes = list(STATES)
    if states is not None:
        named = [name.strip() for name in states.split(",") if name.strip()]
        for name in named:
            if state_code(name) not in STATES:
                raise UserError(
                    f"--states has {name}. Give codes of the 50 states or DC, such as CA,TX."
                )
        codes = [code for code in STATES if code in map(state_code, named)]
    return ["UNRATE", "USSTHPI", *(code + kind for code in codes for kind in ("UR", "STHPI"))]


def _checked(option: str, url: str) -> str:
    if "api_key=" in url.lower():
        raise UserError(f"{option} holds a key. Take it out, and put it in {KEY_VARIABLE}.")
    try:
        parts = urlsplit(url)
        is_good = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_good = False
    if not is_good:
        raise UserError(f"{option} is {url}. Give an address that starts with https:// or http://.")
    return url


def _fetch_each(
    wanted: list[str], fred: Fred, downloads: _Downloads, console: Console
) -> dict[str, str]:
    """Gives the reason for each series that is missing."""
    missing: dict[str, str] = {}
    failures = 0
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, disable=not console.is_terminal) as bar:
        for done, series in enumerate(bar.track(wanted, description="FRED"), start=1):
            try:
                outcome, failures = downloads.save(series, fred.download(series)), 0
            except DownloadError as error:
                missing[series], outcome, failures = str(error), f"FAILED: {error}", failures + 1
                if isinstance(error, UnavailableError) or failures == _FAILURES_IN_A_ROW:
                    return missing | dict.fromkeys(wanted[done:], "not tried after that")
            console.print(f"{done:3}/{len(wanted)} {series:8} {outcome}")
    return missing


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
