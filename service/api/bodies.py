"""Reads request bodies, never past their limit and never wholly into memory."""

from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import asynccontextmanager
from tempfile import SpooledTemporaryFile
from typing import IO, Any, NamedTuple

from fastapi import Request
from python_multipart.exceptions import FormParserError
from starlette.datastructures import FormData
from starlette.formparsers import MultiPartException, MultiPartParser

from service.api.errors import ApiError
from service.api.limits import file_limits, stated
from service.settings import Settings
from solver_core.formats import parse_json
from solver_core.model.errors import TooLargeError

_IN_MEMORY = 1 << 20
_MOST_PARTS = 64


class JsonBody(NamedTuple):
    file: IO[bytes]
    size: int

    def parse(self, settings: Settings) -> Any:
        self.file.seek(0)
        return parse_json(self.file.read(), file_limits(settings))


def is_multipart(request: Request) -> bool:
    return request.headers.get("content-type", "").lower().startswith("multipart/")


@asynccontextmanager
async def json_body(request: Request, settings: Settings) -> AsyncIterator[JsonBody]:
    """Whatever the stated content type, since `curl -d` states the wrong one."""
    if is_multipart(request):
        raise ApiError(400, "this route takes JSON; upload files to /v1/problems, then give the id")
    limit = min("max_body_bytes", "max_text_bytes", key=lambda name: getattr(settings, name))
    with SpooledTemporaryFile(_IN_MEMORY) as file:
        async for chunk in _chunks(request, settings, limit):
            file.write(chunk)
        yield JsonBody(file, file.tell())


@asynccontextmanager
async def form_body(request: Request, settings: Settings) -> AsyncIterator[FormData]:
    parser = MultiPartParser(
        request.headers,
        _chunks(request, settings, "max_body_bytes"),
        max_files=_MOST_PARTS,
        max_fields=_MOST_PARTS,
        max_part_size=4 * _IN_MEMORY,
    )
    try:
        form = await parser.parse()
    except (MultiPartException, FormParserError) as error:
        raise ApiError(400, f"the multipart body cannot be read: {error}") from None
    try:
        yield form
    finally:
        await form.close()


async def _chunks(request: Request, settings: Settings, limit: str) -> AsyncGenerator[bytes, None]:
    def check(size: int) -> None:
        if size > getattr(settings, limit):
            advice = ". Upload a large problem as .npz" if limit == "max_text_bytes" else ""
            raise TooLargeError(f"the body has too many bytes; {stated(settings, limit)}{advice}")

    check(int(request.headers.get("content-length", 0)))
    received = 0
    async for chunk in request.stream():
        received += len(chunk)
        check(received)
        yield chunk
