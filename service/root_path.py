"""The path prefix at which a proxy shows the service."""

import re
from typing import Annotated

from pydantic import AfterValidator

# Under one of these, a path that the proxy has stripped would look like one that it has not.
_OWN_NAMES = ("v1", "docs", "static", "healthz", "readyz", "metrics", "openapi.json")


def _checked(prefix: str) -> str:
    prefix = prefix.rstrip("/")
    if not re.fullmatch(r"(/[\w~-][\w.~-]*)*", prefix, re.ASCII):
        raise ValueError("must be a path such as /quassign, made of letters, digits and . _ ~ -")
    if prefix and prefix.split("/")[1] in _OWN_NAMES:
        raise ValueError(f"cannot begin with /{prefix.split('/')[1]}, a path of the service itself")
    return prefix


RootPath = Annotated[str, AfterValidator(_checked)]
