"""A polite client of FRED's CSV download, which hands over only whole series."""

import re
import time
from collections.abc import Callable, Generator, Mapping
from datetime import date
from itertools import pairwise
from typing import Any, cast

import backoff
import requests
import urllib3

CSV_URL = "https://fred.stlouisfed.org/graph/fredgraph.csv"
# FRED allows its API 120 requests a minute, and states no limit for this download.
PAUSE_SECONDS = 0.6
BACKOFF_SECONDS = (1, 2, 4)
LONGEST_WAIT_SECONDS = 120
_LARGEST_BYTES = 1_000_000
_PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504)
# A missing value is empty, or a full stop in older downloads.
_ROW = re.compile(r"(\d{4}-\d\d-01),(\d+(?:\.\d+)?|\.?)", re.ASCII)


class DownloadError(Exception):
    """Why a series did not come. Asking again would not help."""


class PassingError(DownloadError):
    """Asking again may help, after `wait` seconds if the server has named a time."""

    def __init__(self, reason: str, wait: float = 0) -> None:
        super().__init__(reason)
        self.wait = wait


class UnavailableError(DownloadError):
    """No other series would come either."""


class _UnreachableError(PassingError):
    pass


class Fred:
    """`tell` gets a line for each wait."""

    def __init__(self, url: str, timeout: float, tell: Callable[[str], None]) -> None:
        self.url, self._timeout, self._tell = url, timeout, tell
        # FRED is reported to stall on a user agent that it does not know, so the default stays.
        self._session = requests.Session()
        self._has_answered = False

    def close(self) -> None:
        self._session.close()

    def download(self, series: str) -> bytes:
        time.sleep(PAUSE_SECONDS * self._has_answered)
        retrying = backoff.on_exception(
            _waits,
            PassingError,
            giveup=lambda error: cast(PassingError, error).wait > LONGEST_WAIT_SECONDS,
            on_backoff=self._tell_of_wait,
            jitter=None,
            logger=None,
        )
        try:
            return retrying(self._attempt)(series)
        except PassingError as error:
            if error.wait:
                told = f"{error}, and asks for a wait of {error.wait:.0f} s"
                raise UnavailableError(told) from None
            if isinstance(error, _UnreachableError) and not self._has_answered:
                raise UnavailableError(str(error)) from None
            raise

    def _tell_of_wait(self, retry: Mapping[str, Any]) -> None:
        (series,), error = retry["args"], retry["exception"]
        self._tell(f"{series}: {error}. Trying again in {retry['wait']:.0f} s.")

    def _attempt(self, series: str) -> bytes:
        try:
            with self._request(series) as reply:
                self._has_answered = True
                content = self._csv(reply, series)
        except requests.exceptions.SSLError:
            raise UnavailableError(
                "no secure connection could be made. If your firm inspects traffic, name its "
                "certificates in REQUESTS_CA_BUNDLE"
            ) from None
        except (requests.Timeout, urllib3.exceptions.TimeoutError):
            raise _UnreachableError(f"no reply came within {self._timeout:g} s") from None
        except requests.ConnectionError:
            raise _UnreachableError(
                "the server cannot be reached. Check the network, and HTTPS_PROXY"
            ) from None
        except urllib3.exceptions.HTTPError:
            raise PassingError("the reply was cut short") from None
        except requests.RequestException as error:
            raise UnavailableError(self._reason(error)) from None
        observed_dates(content, series)
        return content

    def _request(self, series: str) -> requests.Response:
        return self._session.get(
            self.url, params={"id": series}, timeout=self._timeout, stream=True
        )

    def _csv(self, reply: requests.Response, series: str) -> bytes:
        _check_status(reply)
        return self._body(reply)

    def _reason(self, error: requests.RequestException) -> str:
        return str(error).rstrip(".")

    def _body(self, reply: requests.Response) -> bytes:
        """The timeout holds for the whole of it, however it trickles."""
        content, deadline = b"", time.monotonic() + self._timeout
        while part := reply.raw.read1(65536, decode_content=True):
            content += part
            if len(content) > _LARGEST_BYTES:
                raise DownloadError("the reply is too large to be this series")
            if time.monotonic() > deadline:
                raise PassingError(f"the reply took over {self._timeout:g} s")
        return content


def _waits() -> Generator[float, Any, None]:
    """backoff sends each error in, and passes over the first value."""
    error = yield 0
    for least in BACKOFF_SECONDS:
        error = yield max(least, error.wait)


def _check_status(reply: requests.Response) -> None:
    reason = f"the server answered {reply.status_code}"
    if reply.status_code in _PASSING_STATUSES:
        try:
            wait = urllib3.Retry().parse_retry_after(reply.headers.get("Retry-After", "0"))
        except urllib3.exceptions.InvalidHeader:
            wait = 0
        raise PassingError(reason, wait)
    if reply.status_code != requests.codes.ok:
        raise DownloadError(reason)


def observed_dates(content: bytes, series: str) -> list[date]:
    """The periods that have a value, if `content` is this series with a row for every period."""
    header, *lines = content.decode("utf-8-sig", "replace").rstrip().splitlines() or [""]
    if header not in (f"observation_date,{series}", f"DATE,{series}"):
        raise DownloadError("the reply is not this series as CSV")
    # With no length given, only the last line's end shows that its number is whole.
    if not content.endswith(b"\n"):
        raise PassingError("the reply was cut short")
    rows = [found for line in lines if (found := _ROW.fullmatch(line))]
    try:
        days = [date.fromisoformat(row[1]) for row in rows]
    except ValueError:
        days = []
    steps = {12 * (b.year - a.year) + b.month - a.month for a, b in pairwise(days)}
    if len(days) < len(lines) or steps not in (set(), {1}, {3}):
        raise PassingError("the reply has a row that is not the next date and a number")
    if not (observed := [day for day, row in zip(days, rows, strict=True) if row[2].strip(".")]):
        raise DownloadError("the reply has no values")
    return observed
