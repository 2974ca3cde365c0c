"""Keep other sites' pages from using the web UI, which has no login, through the user's browser."""

from collections.abc import Sequence
from urllib.parse import urlsplit

from starlette.middleware import Middleware
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocketClose

_LOCAL_HOSTS = ("127.0.0.1", "localhost", "[::1]")
_REFUSAL = (
    "Lossbook answers only its own pages. Behind a proxy, give the proxy's name to "
    "`lossbook ui --allow-host`. A script must post its GraphQL query in the request's body."
)


def guards(proxy_hosts: Sequence[str]) -> list[Middleware]:
    """The first refuses a foreign name that was pointed at this machine (DNS rebinding)."""
    hosts = [*_LOCAL_HOSTS, *proxy_hosts]
    return [
        Middleware(TrustedHostMiddleware, allowed_hosts=hosts, www_redirect=False),
        Middleware(SameOriginMiddleware, proxy_hosts=proxy_hosts),
    ]


class SameOriginMiddleware:
    """Starlette's CORS middleware would only hide the reply, after the request had been obeyed."""

    def __init__(self, app: ASGIApp, proxy_hosts: Sequence[str]) -> None:
        self._app, self._proxy_hosts = app, proxy_hosts

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self._app
        if scope["type"] != "lifespan" and not self._is_allowed(HTTPConnection(scope)):
            is_http = scope["type"] == "http"
            answer = PlainTextResponse(_REFUSAL, 403) if is_http else WebSocketClose()
        await answer(scope, receive, send)

    def _is_allowed(self, request: HTTPConnection) -> bool:
        headers = request.headers
        # Dagster runs a mutation that stands in the address, and an image's request has no Origin.
        if "graphql" in request.scope["path"] and "query" in request.query_params:
            return False
        if "origin" in headers and not self._is_own(headers["origin"], headers["host"]):
            return False
        # A link, or a login page's redirect, may open a page. A frame may not.
        is_link = (
            request.scope.get("method") == "GET" and headers.get("sec-fetch-dest") == "document"
        )
        return is_link or headers.get("sec-fetch-site", "none") in ("same-origin", "none")

    def _is_own(self, origin: str, host: str) -> bool:
        """Another port of this machine is another site. A proxy may rewrite the Host header."""
        try:
            page = urlsplit(origin.lower())
        except ValueError:
            return False
        return page.netloc == host.lower() or page.hostname in self._proxy_hosts
