"""Who is asking: API keys, or without them a guard against pages of other origins."""

import hashlib
import hmac
import ipaddress
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from service.api.backend import Service
from service.api.errors import ApiError

_EVERYONE = "open"
_bearer = HTTPBearer(auto_error=False, description="Needed when QUASSIGN_API_KEYS is set")


async def identify(
    request: Request,
    service: Service,
    credentials: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)],
) -> str:
    """The name under which the caller's jobs and problems are stored."""
    if not service.settings.api_keys:
        _refuse_other_origins(request, any_host=service.settings.allow_open)
        return _EVERYONE
    if credentials is None:
        raise ApiError(401, "this service needs a key, sent as `Authorization: Bearer KEY`")
    # Digests have one length, and every key is tried, so the time taken tells nothing.
    given = hashlib.sha256(credentials.credentials.encode("latin-1")).digest()
    known = (hashlib.sha256(key.encode()).digest() for key in service.settings.api_keys)
    if not sum(hmac.compare_digest(given, digest) for digest in known):
        raise ApiError(401, "that key is not one of this service's")
    return given.hex()[:32]


def _refuse_other_origins(request: Request, any_host: bool) -> None:
    host = request.headers.get("host", "localhost")
    origin = request.headers.get("origin")
    # A page can have its own name resolve to 127.0.0.1, and is then of the same origin.
    if not any_host and not _is_local_name(host):
        raise ApiError(
            403, "without keys, this service answers only as localhost or at an IP address", "Host"
        )
    # A proxy may change `Host`, so the browser's own verdict, which no page can set, comes first.
    site = request.headers.get("sec-fetch-site")
    if site == "same-origin":
        return
    foreign = origin is not None and origin.partition("://")[2].lower() != host.lower()
    if foreign or site in ("cross-site", "same-site"):
        raise ApiError(
            403, "without keys, pages of other origins cannot use this service", "Origin"
        )


def _is_local_name(host: str) -> bool:
    try:
        name = urlsplit(f"//{host}").hostname or ""
        return name.rpartition(".")[2] == "localhost" or bool(ipaddress.ip_address(name))
    except ValueError:
        return False


Owner = Annotated[str, Depends(identify)]
