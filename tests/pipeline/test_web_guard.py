"""What the web UI answers, by the headers that a browser sends. The server is the tests' own."""

import threading
from socket import create_connection

import pytest
import requests
import uvicorn
from starlette.applications import Starlette
from starlette.responses import PlainTextResponse
from starlette.routing import Route, WebSocketRoute
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from lossbook_pipeline.commands.ui import ui
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.orchestration.web_guard import guards
from running import eventually, free_port

OWN = {
    "the page itself": ("127.0.0.1:3000", "http://127.0.0.1:3000"),
    "localhost": ("localhost:3000", "http://localhost:3000"),
    "a tunnel on another port": ("localhost:8123", "http://localhost:8123"),
    "a script": ("127.0.0.1:3000", None),
    "a proxy": ("risk.example.com", "https://risk.example.com"),
    "a proxy that rewrites the host": ("127.0.0.1:3000", "https://risk.example.com"),
}
FOREIGN = {
    "another site": ("127.0.0.1:3000", "https://other.example"),
    "another local port": ("localhost:3000", "http://localhost:8888"),
    "a sandboxed page": ("127.0.0.1:3000", "null"),
    "a name like the proxy's": ("127.0.0.1:3000", "https://risk.example.com.other.example"),
    "no address": ("127.0.0.1:3000", "http://["),
    "rebinding": ("other.example:3000", "http://other.example:3000"),
    "rebinding, with no origin": ("localhost.other.example:3000", None),
}


@pytest.fixture(scope="module")
def port():
    async def greet(connection):
        await connection.accept()
        await connection.send_text("obeyed")
        await connection.close()

    routes = [
        Route("/{path:path}", lambda _: PlainTextResponse("obeyed"), methods=["GET", "POST"]),
        WebSocketRoute("/graphql", greet),
    ]
    app = Starlette(routes=routes, middleware=guards(["risk.example.com"]))
    server = uvicorn.Server(uvicorn.Config(app, "127.0.0.1", free_port(), log_config=None))
    (thread := threading.Thread(target=server.run, daemon=True)).start()
    eventually(lambda: server.started, pause=0.02)
    yield server.config.port
    server.should_exit = True
    thread.join()


def is_obeyed(port, method, path, headers):
    with requests.Session() as session:
        session.trust_env = False
        reply = session.request(method, f"http://127.0.0.1:{port}{path}", headers=headers)
    assert reply.status_code in (200, 400, 403)
    return reply.text == "obeyed"


def is_socket_opened(port, host, origin):
    try:
        with connect(
            f"ws://{host}/graphql", sock=create_connection(("127.0.0.1", port)), origin=origin
        ) as opened:
            return opened.recv() == "obeyed"
    except InvalidStatus:
        return False


@pytest.mark.parametrize("who", OWN | FOREIGN)
def test_only_the_uis_own_pages_may_post_or_open_a_socket(port, who):
    host, origin = (OWN | FOREIGN)[who]
    assert is_obeyed(port, "POST", "/graphql", {"Host": host, "Origin": origin}) == (who in OWN)
    assert is_socket_opened(port, host, origin) == (who in OWN)


@pytest.mark.parametrize("method", ["GET", "POST"])
def test_a_query_in_the_address_is_refused_though_no_header_says_who_sent_it(port, method):
    assert not is_obeyed(port, method, "/graphql?query=mutation{x}", {})
    assert is_obeyed(port, method, "/graphql?op=RunsQuery", {})


@pytest.mark.parametrize(
    ("method", "use"),
    [("GET", "document"), ("GET", "iframe"), ("GET", "image"), ("POST", "document")],
)
def test_another_site_may_link_to_a_page_and_no_more(port, method, use):
    headers = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": use}
    assert is_obeyed(port, method, "/runs", headers) == ((method, use) == ("GET", "document"))


@pytest.mark.parametrize("host", ["*", "*.example.com", "https://risk.example.com", "risk:443", ""])
def test_a_proxy_is_named_by_its_host_alone(tmp_path, host):
    with pytest.raises(UserError, match="Give one host's name"):
        ui(tmp_path, 3000, [host])
