"""Every error as RFC 9457 `application/problem+json`."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from redis import RedisError, ResponseError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from service.api.schemas import Fault
from service.api.wording import as_form_field
from solver_core.model.errors import InputError, Message, Setting, TooLargeError, excerpt, worded

MEDIA_TYPE = "application/problem+json"
_LONGEST_DETAIL = 1000

logger = logging.getLogger(__name__)


class ApiError(Exception):
    def __init__(
        self, status: int, detail: str, field: str | None = None, retry_after: int | None = None
    ) -> None:
        super().__init__(detail)
        self.status = status
        self.field = field
        self.retry_after = retry_after


def not_found(kind: str, identifier: str, field: str | None = None) -> ApiError:
    return ApiError(404, f"there is no {kind} {excerpt(identifier)}", field)


def fault(
    status: int, detail: str, field: str | None = None, headers: Mapping[str, str] | None = None
) -> Response:
    """The reply for an error: its `status`, its cause in `detail`, and the `field` at fault."""
    body = fault_body(status, detail, field)
    return Response(body.model_dump_json(exclude_none=True), status, headers, MEDIA_TYPE)


def fault_body(status: int, detail: str, field: str | None) -> Fault:
    """The body of the reply that `fault` makes from the same arguments."""
    parts = [
        part if isinstance(part, Setting) else _printable(part, _LONGEST_DETAIL)
        for part in Message(detail).parts
    ]
    return Fault(
        title=HTTPStatus(status).phrase,
        status=status,
        detail=_printable(worded(detail, as_form_field), _LONGEST_DETAIL),
        detail_parts=parts if any(isinstance(part, Setting) for part in parts) else None,
        field=field and _printable(field, 200),
    )


def _printable(text: str, length: int) -> str:
    text = text if len(text) <= length else text[: length - 1] + "…"
    return text.encode("utf-8", "backslashreplace").decode()


def _api_error(error: ApiError) -> Response:
    headers = {"WWW-Authenticate": "Bearer"} if error.status == 401 else {}
    if error.retry_after is not None:
        headers["Retry-After"] = str(error.retry_after)
    return fault(error.status, str(error), error.field, headers)


def _input_error(error: InputError) -> Response:
    return fault(413 if isinstance(error, TooLargeError) else 422, error.message, error.field)


def _bad_parameter(error: RequestValidationError) -> Response:
    first = error.errors()[0]
    name = str(first["loc"][-1])
    reason = first["msg"][0].lower() + first["msg"][1:]
    return fault(422, f"{name}: {reason} (got {excerpt(first.get('input'))})", name)


async def _routing_error(request: Request, error: HTTPException) -> Response:
    detail = error.detail
    if error.status_code == 404:
        prefix = request.app.state.backend.settings.root_path
        detail = f"there is no such route; {prefix}/docs lists them"
    return fault(error.status_code, detail, headers=error.headers)


def _store_error(error: RedisError) -> Response:
    detail = "the job store does not answer; try again shortly"
    if isinstance(error, ResponseError):
        logger.error("the store refused a command: %s", error)
        detail = "the job store refuses to work; the service's log says why"
    return fault(503, detail, headers={"Retry-After": "1"})


def _disk_error(error: OSError) -> Response:
    logger.error("a temporary file could not be written: %s", error)
    return fault(503, "the service is short of disk space", headers={"Retry-After": "60"})


_REPLIES: dict[type[Exception], Any] = {
    ApiError: _api_error,
    InputError: _input_error,
    RequestValidationError: _bad_parameter,
    RedisError: _store_error,
    OSError: _disk_error,
    ClientDisconnect: lambda _: fault(400, "the request was cut short"),
    Exception: lambda _: fault(500, "an internal error; the service's log has the details"),
}


def install(app: FastAPI) -> None:
    app.exception_handler(HTTPException)(_routing_error)
    for kind, reply in _REPLIES.items():

        async def handle(request: Request, error: Exception, reply: Any = reply) -> Response:
            return reply(error)

        app.add_exception_handler(kind, handle)


_MEANINGS = {
    400: "The request is malformed",
    401: "Keys are on, and this request has none of them",
    403: "Keys are off, and the request comes from a page of another origin",
    404: "There is no such job or problem for this key",
    409: "The job or problem is not in a state that allows this",
    413: "Past a limit on size or memory",
    422: "The input cannot be used; `detail` says why",
    429: "This key has too many queued jobs; see `Retry-After`",
    503: "The job store is away or full; see `Retry-After`",
}


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that can fail in these ways."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Fault"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}
