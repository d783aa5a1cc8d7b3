"""HTTP to the service: retries, and replies that are errors."""

import random
import time
from typing import Any, TypeVar

import httpx
from pydantic import BaseModel

from solver_core.model.errors import InputError, excerpt

Reply = TypeVar("Reply", bound=BaseModel)

_BAD_INPUT = (400, 413, 415, 422)
_TRY_LATER = (429, 502, 503, 504)
_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_FIRST_CONTACT = 2.0  # seconds: an address that never answered is more likely wrong than down
# Seconds between repeats. They double, so a blip costs little and an outage is not hammered.
_FIRST_BACKOFF = 0.1
_LONGEST_BACKOFF = 2.0


class ServiceError(Exception):
    """The service refused a request, or did not answer. `status` is None without an answer."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class Connection:
    """Sends requests that are all safe to repeat, and repeats them for up to `patience` seconds."""

    def __init__(
        self,
        url: str,
        api_key: str | None,
        timeout: float,
        patience: float,
        transport: httpx.BaseTransport | None,
    ) -> None:
        address = _address(url)
        key = (api_key or "").strip()
        if not (key.isascii() and key.isprintable()):
            raise InputError("the API key has characters that HTTP cannot carry", "api_key")
        self._http = httpx.Client(
            base_url=address,
            headers={"Authorization": f"Bearer {key}"} if key else {},
            timeout=timeout,
            transport=transport,
            trust_env=address.host not in _LOOPBACK,  # a proxy's loopback is not ours
        )
        self._shown = str(address.copy_with(userinfo=b"")).rstrip("/")
        self._patience = patience
        self._has_answered = False

    def close(self) -> None:
        self._http.close()

    def request(self, method: str, path: str, **arguments: Any) -> httpx.Response:
        first_failure = None
        backoff = _FIRST_BACKOFF
        while True:
            pause = backoff * random.uniform(0.5, 1)
            patience = self._patience
            try:
                reply = self._http.request(method, path, **arguments)
            except httpx.RequestError as cause:
                reason = str(cause) or type(cause).__name__
                error: Exception = ServiceError(f"no answer from {self._shown}: {reason}")
                if isinstance(cause, httpx.ConnectError) and not self._has_answered:
                    patience = min(patience, _FIRST_CONTACT)
            else:
                self._has_answered = True
                # A deletion whose reply was lost finds nothing when it is repeated.
                gone = method == "DELETE" and first_failure and reply.status_code == 404
                if reply.is_success or gone:
                    return reply
                error = self._error(reply)
                if reply.status_code not in _TRY_LATER:
                    raise error
                asked = reply.headers.get("Retry-After", "")
                pause += float(asked) if asked.isdecimal() else 0
            first_failure = first_failure or time.monotonic()
            if time.monotonic() + pause > first_failure + patience:
                raise error
            time.sleep(pause)
            backoff = min(2 * backoff, _LONGEST_BACKOFF)

    def ask(self, model: type[Reply], method: str, path: str, **arguments: Any) -> Reply:
        """The reply as a `model`. Names that a newer service has added are ignored at any depth."""
        reply = self.request(method, path, **arguments)
        try:
            return model.model_validate(reply.json(), extra="ignore")
        except ValueError:
            raise self._stranger(reply) from None

    def _error(self, reply: httpx.Response) -> Exception:
        if not reply.headers.get("Content-Type", "").startswith("application/problem+json"):
            return self._stranger(reply)
        fault = reply.json()
        detail = str(fault.get("detail", reply.reason_phrase))
        if reply.status_code in _BAD_INPUT:
            return InputError(detail, fault.get("field"))
        return ServiceError(detail, reply.status_code)

    def _stranger(self, reply: httpx.Response) -> ServiceError:
        answer = f"{reply.status_code} {reply.reason_phrase}"
        return ServiceError(f"{self._shown} answered {answer}, but not as Quassign does")


def _address(url: str) -> httpx.URL:
    try:
        address = httpx.URL(url if "://" in url else f"http://{url}")
    except httpx.InvalidURL:
        address = httpx.URL()
    if address.scheme not in ("http", "https") or not address.host or (address.port or 0) > 65535:
        raise InputError(f"the URL {excerpt(url)} is not like http://127.0.0.1:8000", "url")
    return address
