"""`lossbook fetch`, against a server of the tests' own."""

import gzip
import os
import re
import socket
import threading
import time
from types import SimpleNamespace

import polars as pl
import pytest
import requests
import typer

from lossbook_pipeline.cli import app
from lossbook_pipeline.commands import fred as client
from lossbook_pipeline.commands.fetch import STATES, client_for, fetch
from lossbook_pipeline.errors import UserError
from running import CHECKOUT, lossbook, write_inputs
from serving import made_up_fred, reply, series_csv, series_json
from tapes import read, sba

GOOD = series_csv("UNRATE")
KEY = "made0up0" * 4


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with made_up_fred() as server:
        yield server


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    asked = []
    clock = SimpleNamespace(sleep=asked.append, monotonic=time.monotonic)
    monkeypatch.setattr(client, "time", clock)
    monkeypatch.setattr("backoff._sync.time", clock)
    return asked


@pytest.fixture
def book(tmp_path):
    (tmp_path / "inputs").mkdir()
    return tmp_path


def fetched(book):
    return {path.name: path.read_bytes() for path in (book / "inputs").glob("fred/[!.]*")}


def test_every_series_is_fetched_at_a_polite_pace_and_read_with_its_place(server, book, waits):
    fetch(book, server.url)
    assert len(server.asked) == len(fetched(book)) == 104
    assert waits == [0] + [client.PAUSE_SECONDS] * 103
    inputs = read(book, {"loans.csv": sba({})})
    rows = pl.concat(source.rows for source in inputs.feeding("macro_observations"))
    assert set(rows.group_by("series", "geography").len().rows()) == {
        (series, place, count)
        for series, count in (("unemployment_rate", 36), ("house_price_index", 12))
        for place in ("US", *STATES)
    }


def test_the_command_logs_plain_lines_and_fails_naming_what_is_missing(server, book):
    server.replies["DCUR"] = [reply(b"<html>No such series</html>", 404)]
    result = lossbook("fetch", book, "--url", server.url, "--states", "dc", succeeds=False)
    assert "2/4 USSTHPI  2001-01 to 2003-10" in result.stdout and "\x1b" not in result.stdout
    assert "1 of 4 series" in result.stderr and "DCUR: the server answered 404" in result.stderr
    assert set(fetched(book)) == {"UNRATE.csv", "USSTHPI.csv", "DCSTHPI.csv"}


def test_a_terminal_gets_a_bar(server, book):
    terminal = os.environ | {"FORCE_COLOR": "1", "TERM": "xterm"}
    printed = lossbook("fetch", book, "--url", server.url, "--states", "", env=terminal).stdout
    assert "━" in printed and "100%" in printed


BAD_REPLIES = {
    "error page": reply(b"<!DOCTYPE html><html>Down for maintenance</html>\n"),
    "empty": reply(),
    "header alone": reply(b"observation_date,UNRATE\n"),
    "no values": reply(GOOD.replace(b"5.25", b".")),
    "another series": reply(series_csv("GDP")),
    "shorter than its length": reply(GOOD, Content_Length=len(GOOD) + 16),
    "cut in a number": reply(GOOD[:-2], Content_Length=None),
    "cut after a chunk": reply(
        b"%x\r\n%b\r\n" % (len(GOOD), GOOD), Content_Length=None, Transfer_Encoding="chunked"
    ),
    "bad compression": reply(GOOD, Content_Encoding="gzip"),
    "error after the rows": reply(GOOD + b"Internal error\n"),
    "a row lost": reply(GOOD.replace(b"2002-02-01,5.25\n", b"")),
    "no such date": reply(GOOD.replace(b"2002-02", b"2002-13")),
    "endless": reply(GOOD * 2000),
    "refused": reply(GOOD, 403),
    "broken server": reply(GOOD, 500),
    "hung up": lambda handler: None,
}


@pytest.mark.parametrize("bad", BAD_REPLIES.values(), ids=BAD_REPLIES)
def test_a_bad_reply_neither_becomes_a_file_nor_replaces_one(server, book, bad):
    server.replies["UNRATE"] = [bad]
    with pytest.raises(UserError, match="UNRATE: "):
        fetch(book, server.url, "")
    assert "UNRATE.csv" not in fetched(book)
    server.replies["UNRATE"] = [reply(series_csv("UNRATE", years=1)), bad]
    fetch(book, server.url, "")
    before = fetched(book)
    with pytest.raises(UserError, match="UNRATE: "):
        fetch(book, server.url, "")
    assert fetched(book) == before and not list(book.rglob("*.partial"))


@pytest.mark.parametrize(
    "content",
    [
        GOOD.replace(b"observation_date", b"DATE").replace(b"02-01,5.25", b"02-01,."),
        GOOD.replace(b"02-01,5.25", b"02-01,").replace(b"\n", b"\r\n"),
    ],
)
def test_either_header_and_either_mark_of_a_gap_is_kept_as_it_came(server, book, content):
    server.replies["UNRATE"] = [reply(gzip.compress(content), Content_Encoding="gzip")]
    fetch(book, server.url, "")
    assert fetched(book)["UNRATE.csv"] == content


def test_a_longer_series_replaces_the_file_and_a_shorter_one_does_not(server, book):
    server.replies["UNRATE"] = [reply(series_csv("UNRATE", years)) for years in (3, 4, 2)]
    fetch(book, server.url, "")
    fetch(book, server.url, "")
    with pytest.raises(UserError, match="covers only 2001-01 to 2002-12"):
        fetch(book, server.url, "")
    assert fetched(book)["UNRATE.csv"] == series_csv("UNRATE", 4)


def test_a_file_that_the_user_wrote_or_edited_is_kept(server, book, capsys):
    own = {"UNRATE.csv": series_csv("UNRATE", 1), "USSTHPI.csv": b"edited"}
    write_inputs(book, {"fred/UNRATE.csv": own["UNRATE.csv"]})
    fetch(book, server.url, "")
    write_inputs(book, {"fred/USSTHPI.csv": own["USSTHPI.csv"]})
    fetch(book, server.url, "")
    assert fetched(book) == own and capsys.readouterr().out.count("your own") == 3


def test_retries_back_off_and_wait_as_long_as_the_server_asks(server, book, waits):
    server.replies["UNRATE"] = [
        reply(status=503, Retry_After="soon"),
        reply(status=429, Retry_After=17),
        reply(status=503, Retry_After="Mon, 01 Jan 2001 00:00:00 GMT"),
        reply(GOOD),
    ]
    fetch(book, server.url, "")
    assert waits == [0, 1, 17, 4, client.PAUSE_SECONDS] and fetched(book)["UNRATE.csv"] == GOOD


def test_a_long_wait_ends_the_command(server, book):
    server.replies["UNRATE"] = [reply(status=429, Retry_After=3600)]
    with pytest.raises(UserError, match="wait of 3600 s"):
        fetch(book, server.url)
    assert server.asked == ["UNRATE"]


def test_three_failures_in_a_row_end_the_command(server, book):
    server.replies |= {name: [reply(status=403)] for name in ("UNRATE", "USSTHPI", "AKUR")}
    with pytest.raises(UserError, match=r"(?s)104 of 104.*WYSTHPI: not tried"):
        fetch(book, server.url)
    assert len(server.asked) == 3


def test_with_no_network_it_gives_up_on_the_first_series(server, book, waits):
    with socket.socket() as deaf, pytest.raises(UserError, match="UNRATE: the server cannot be"):
        deaf.bind(("127.0.0.1", 0))
        fetch(book, f"http://127.0.0.1:{deaf.getsockname()[1]}/", timeout=1)
    assert waits == [0, *client.BACKOFF_SECONDS] and not list((book / "inputs").iterdir())


def test_a_silent_server_and_a_trickling_one_time_out(server, book):
    over = threading.Event()

    def trickle(handler):
        reply(Content_Length=10_000)(handler)
        while not over.wait(0.01):
            handler.wfile.write(b"0")

    server.replies = {"USSTHPI": [lambda _: over.wait(60)], "DCUR": [trickle]}
    with pytest.raises(UserError, match=r"(?s)USSTHPI.*no reply came within 0.3 s.*DCUR.*0.3 s"):
        fetch(book, server.url, "DC", timeout=0.3)
    over.set()


def test_a_mistake_is_told_before_any_request(server, book):
    with pytest.raises(UserError, match="--states has PR"):
        fetch(book, server.url, "CA,PR")
    with pytest.raises(UserError, match="starts with https://"):
        fetch(book, server.url.removeprefix("http://"))
    with pytest.raises(UserError, match="lossbook init"):
        fetch(book / "inputs", server.url)
    assert not server.asked


def test_the_user_agent_is_the_librarys_own(server, book):
    fetch(book, server.url, "")
    agents = {headers["User-Agent"] for _, headers in server.requests}
    assert agents == {requests.utils.default_user_agent()}


@pytest.mark.parametrize(("key", "host"), [("", "//fred."), (KEY, "//api.")])
def test_a_key_chooses_the_api(monkeypatch, key, host):
    monkeypatch.setenv("FRED_API_KEY", key)
    assert client_for(None, None, 1, print).url.startswith(f"https:{host}stlouisfed.org/")


def test_the_api_gives_the_downloads_files_and_the_key_shows_nowhere(
    server, book, monkeypatch, capsys, caplog
):
    monkeypatch.setenv("FRED_API_KEY", KEY)
    caplog.set_level("DEBUG")
    server.replies["UNRATE"] = [reply(series_json("UNRATE").replace(b'"5.25"', b'"."', 1))]
    fetch(book, None, "", api_url=server.url)
    assert fetched(book) == {
        "UNRATE.csv": GOOD.replace(b"5.25", b"", 1),
        "USSTHPI.csv": series_csv("USSTHPI"),
    }
    assert server.requests[0][0] == {
        "series_id": ["UNRATE"],
        "file_type": ["json"],
        "api_key": [KEY],
    }
    written = [path.read_text() for path in book.rglob("*") if path.is_file()]
    assert KEY not in "".join([*written, *capsys.readouterr(), caplog.text])


def test_a_mirror_of_the_download_never_gets_the_key(server, book, monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", KEY)
    fetch(book, server.url, "")
    assert [query for query, _ in server.requests] == [{"id": ["UNRATE"]}, {"id": ["USSTHPI"]}]
    assert not any(KEY in str(headers) for _, headers in server.requests)


@pytest.mark.parametrize(
    ("bad", "told"),
    [
        (reply(f'{{"error_message": "api_key {KEY} is unknown"}}'.encode(), 400), "accept the key"),
        (reply(b'{"error_message": "The series does not exist."}', 400), "answered 400"),
        (reply(status=302, Location=f"/elsewhere?api_key={KEY}"), "answered 302"),
        (reply(series_json("UNRATE", count=37)), "cut short"),
        (reply(series_json("UNRATE")[:-9]), "not the API's list"),
        (reply(series_json("UNRATE").replace(b"5.25", KEY.encode())), "not the next date and a"),
    ],
)
def test_a_bad_reply_of_the_api_is_told_without_the_key(
    server, book, monkeypatch, capsys, bad, told
):
    monkeypatch.setenv("FRED_API_KEY", KEY)
    server.replies["UNRATE"] = [bad]
    with pytest.raises(UserError, match=told) as stop:
        fetch(book, None, "", api_url=server.url)
    assert KEY not in str(stop.value) + capsys.readouterr().out
    assert "UNRATE.csv" not in fetched(book) and "" not in server.asked


def test_a_mistake_with_a_key_is_told_without_it(server, book, monkeypatch):
    for key, url, api_url, told in (
        (KEY + "!", None, server.url, "not 32 small letters"),
        ("", None, server.url, "needs a key"),
        (KEY, server.url, server.url, "Give one of them"),
        ("", f"{server.url}?api_key={KEY}", None, "--url holds a key"),
    ):
        monkeypatch.setenv("FRED_API_KEY", key)
        with pytest.raises(UserError, match=told) as stop:
            fetch(book, url, "", api_url=api_url)
        assert KEY not in str(stop.value)
    assert not server.asked


def test_the_manuals_fetch_commands_parse_and_stand_outside_the_blocks_that_tests_run():
    pages = [CHECKOUT / "README.md", *(CHECKOUT / "docs").rglob("*.md")]
    manual = "".join(page.read_text() for page in pages)
    assert "lossbook fetch" not in "".join(re.findall(r"```sh\n(.*?)```", manual, re.S))
    command = typer.main.get_command(app).commands["fetch"]
    shown = re.findall(r"(?m)^\$ lossbook fetch (.*)", manual)
    assert shown and all(command.make_context("fetch", line.split()).params for line in shown)
