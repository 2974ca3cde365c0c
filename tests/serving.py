"""A made-up FRED on loopback."""

import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit


def series_csv(series, years=3):
    months = range(1, 13, 3 if series.endswith("HPI") else 1)
    days = [f"{2001 + year}-{month:02}-01" for year in range(years) for month in months]
    return (f"observation_date,{series}\n" + "".join(f"{day},5.25\n" for day in days)).encode()


def series_json(series, **changes):
    """The same series, as the API gives it."""
    rows = [line.split(",") for line in series_csv(series).decode().splitlines()[1:]]
    observations = [{"date": day, "value": value} for day, value in rows]
    return json.dumps({"count": len(rows), "observations": observations} | changes).encode()


def reply(content=b"", status=200, **headers):
    """A header of None is left out."""

    def send(handler):
        handler.send_response(status)
        for name, text in ({"Content_Length": len(content)} | headers).items():
            if text is not None:
                handler.send_header(name.replace("_", "-"), str(text))
        handler.end_headers()
        handler.wfile.write(content)

    return send


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        query = parse_qs(urlsplit(self.path).query)
        (series,) = query.get("id") or query.get("series_id", [""])
        self.server.requests.append((query, self.headers))
        usual = series_json if "series_id" in query else series_csv
        self.server.asked.append(series)
        planned = self.server.replies.get(series) or [reply(usual(series))]
        with suppress(ConnectionError):
            (planned.pop(0) if len(planned) > 1 else planned[0])(self)

    do_HEAD = do_GET

    def log_message(self, *_):
        pass


@contextmanager
def made_up_fred():
    """`replies` lists a series' replies in turn, and the last repeats. `asked` is the log."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.asked, server.requests, server.replies = [], [], {}
        server.url = f"http://127.0.0.1:{server.server_port}/fredgraph.csv"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
