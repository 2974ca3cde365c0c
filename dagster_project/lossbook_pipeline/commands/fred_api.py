"""FRED's documented API, for a user with a key. Its replies are saved as the CSV download's are."""

import json
import logging
import re
from collections.abc import Callable

import requests

from lossbook_pipeline.commands.fred import DownloadError, Fred, PassingError, UnavailableError
from lossbook_pipeline.errors import UserError

API_URL = "https://api.stlouisfed.org/fred/series/observations"
KEY_VARIABLE = "FRED_API_KEY"
_REMEDY = f"Correct {KEY_VARIABLE}, or unset it to use the download that needs no key"


class FredApi(Fred):
    """The API takes its key in the address, so no message or log may quote an address."""

    def __init__(self, url: str, key: str, timeout: float, tell: Callable[[str], None]) -> None:
        if not re.fullmatch("[a-z0-9]{32}", key):
            raise UserError(f"{KEY_VARIABLE} is not 32 small letters and digits. {_REMEDY}.")
        super().__init__(url, timeout, tell)
        self._key = key
        # urllib3 quotes the address in its warnings and its debugging lines.
        logging.getLogger("urllib3").setLevel(logging.ERROR)

    def _request(self, series: str) -> requests.Response:
        query = {"series_id": series, "file_type": "json", "api_key": self._key}
        # A redirect could take the key to another host.
        return self._session.get(
            self.url, params=query, timeout=self._timeout, stream=True, allow_redirects=False
        )

    def _reason(self, error: requests.RequestException) -> str:
        return super()._reason(error).replace(self._key, "...")

    def _csv(self, reply: requests.Response, series: str) -> bytes:
        if reply.status_code == requests.codes.bad_request and b"api_key" in self._body(reply):
            raise UnavailableError(f"the server does not accept the key. {_REMEDY}")
        content = super()._csv(reply, series)
        try:
            answer = json.loads(content)
            # A full stop marks a missing value, which the download leaves empty.
            rows = [
                f"{each['date']},{'' if each['value'] == '.' else each['value']}\n"
                for each in answer["observations"]
            ]
            is_whole = len(rows) == answer["count"]
        except (ValueError, KeyError, TypeError):
            raise DownloadError("the reply is not the API's list of observations") from None
        if not is_whole:
            raise PassingError("the reply was cut short")
        return "".join([f"observation_date,{series}\n", *rows]).encode(errors="replace")
