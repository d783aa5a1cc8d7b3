"""Every setting of the service. Each is read from the variable QUASSIGN_<NAME>."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from service.root_path import RootPath
from solver_core.model.errors import excerpt, listing
from solver_core.registry import PROBLEM_TYPES
from workers.store.checks import check_url

MEGABYTE = 1 << 20
GIGABYTE = 1 << 30
_DEFAULT_PORT = 8000

CommaList = Annotated[list[str], NoDecode]


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "quassign"


class WorkerSettings(BaseSettings):
    """What a worker reads. It is not troubled by a bad value of any other setting."""

    model_config = SettingsConfigDict(
        env_prefix="QUASSIGN_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    redis_url: str | None = Field(None, repr=False)
    data_dir: Path = Field(default_factory=_default_data_dir)
    threads: int | None = Field(None, ge=1, le=1024)
    preload: CommaList = ["qap"]
    lease_seconds: float = Field(3, ge=1, le=3600)
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"

    @field_validator("api_keys", "preload", mode="before", check_fields=False)
    @classmethod
    def _split(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if names := [part.strip() for part in value.split(",") if part.strip()]:
            return names
        raise ValueError("holds nothing but commas and spaces")

    @field_validator("preload")
    @classmethod
    def _known_types(cls, names: list[str]) -> list[str]:
        for name in set(names) - {"none", *PROBLEM_TYPES}:
            raise ValueError(f"{excerpt(name)} is not one of {listing(['none', *PROBLEM_TYPES])}")
        return [name for name in names if name != "none"]

    @field_validator("redis_url")
    @classmethod
    def _usable_url(cls, url: str | None) -> str | None:
        if url is not None:
            check_url(url)
        return url

    @field_validator("data_dir")
    @classmethod
    def _absolute(cls, folder: Path) -> Path:
        return folder.expanduser().absolute()

    @field_validator("log_level", "log_format", mode="before")
    @classmethod
    def _any_case(cls, value: Any) -> Any:
        return value.lower() if isinstance(value, str) else value


class Settings(WorkerSettings):
    """What `serve` reads."""

    # Listening and access
    host: str = Field("127.0.0.1", min_length=1)
    port: int = Field(_DEFAULT_PORT, ge=0, le=65535)
    api_keys: CommaList = Field([], repr=False)
    allow_open: bool = False
    root_path: RootPath = ""

    # The store
    store_binary: str | None = None
    fsync: Literal["always", "everysec"] = "always"
    retention_days: float = Field(30, gt=0, le=36_500)

    # Workers
    workers: int = Field(1, ge=0, le=1024)
    max_attempts: int = Field(3, ge=1)

    # Limits
    max_body_bytes: int = Field(GIGABYTE, ge=1)
    max_text_bytes: int = Field(128 * MEGABYTE, ge=1)
    max_unpacked_bytes: int = Field(GIGABYTE, ge=1)
    max_nesting: int = Field(16, ge=1, le=200)
    max_problem_size: int = Field(5000, ge=1)
    max_cells: int = Field(120_000_000, ge=1)
    max_memory_bytes: int = Field(4 * GIGABYTE, ge=1)
    max_starts: int = Field(10_000, ge=1)
    max_shards: int = Field(64, ge=1)
    max_time_limit: float = Field(86_400, gt=0)
    max_queued_jobs: int = Field(1000, ge=1)
    max_store_bytes: int = Field(4 * GIGABYTE, ge=1)

    @field_validator("port", mode="before")
    @classmethod
    def _ignore_service_link(cls, value: Any) -> Any:
        """Kubernetes sets QUASSIGN_PORT=tcp://… in every pod beside a Service named quassign."""
        return _DEFAULT_PORT if str(value).startswith("tcp://") else value
