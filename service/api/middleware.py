"""What HTTP asks of every route: paths that hold behind a proxy, HEAD, and a complete `Allow`."""

from collections.abc import Sequence
from http import HTTPMethod, HTTPStatus
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.routing import BaseRoute, Match, Mount
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HEADERS_ONLY = "quassign.headers_only"  # in the scope of a GET that stands in for a HEAD


class Prefixed:
    """Serves under `prefix`, whether or not the proxy strips it, and puts it in `Location`."""

    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self._app = app
        self._prefix = prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def relocate(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if "location" in headers:
                    # Only the caller knows the scheme, host and port that it reaches us at.
                    target = urlsplit(headers["location"])._replace(scheme="", netloc="")
                    headers["location"] = target._replace(path=self._full(target.path)).geturl()
            await send(message)

        if scope["type"] == "http":
            scope = {**scope, "root_path": self._prefix, "path": self._full(scope["path"])}
        await self._app(scope, receive, relocate)

    def _full(self, path: str) -> str:
        return path if f"{path}/".startswith(f"{self._prefix}/") else self._prefix + path


class Methods:
    """Answers HEAD wherever there is a GET, and lists all the methods of a path in a 405."""

    def __init__(self, app: ASGIApp, routes: Sequence[BaseRoute]) -> None:
        self._app = app
        self._routes = routes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def list_methods(message: Message) -> None:
            if message.get("status") == HTTPStatus.METHOD_NOT_ALLOWED:
                MutableHeaders(scope=message)["allow"] = ", ".join(self._allowed(scope))
            await send(message)

        # Routing changes the scope, and the server reads HEAD in its own to leave the body out.
        routed = dict(scope)
        if scope.get("method") == "HEAD":
            routed |= {"method": "GET", HEADERS_ONLY: True}
        await self._app(routed, receive, list_methods)

    def _allowed(self, scope: Scope) -> list[str]:
        methods = {
            method
            for route in self._routes
            for method in (["GET"] if isinstance(route, Mount) else HTTPMethod)  # mounts hold files
            if route.matches({**scope, "method": method})[0] is Match.FULL
        }
        return sorted(methods | {"HEAD"} if "GET" in methods else methods)
