"""Puts the API together."""

import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from service import dashboard
from service.api import errors, openapi
from service.api.backend import Backend
from service.api.metrics import Measured, Metrics
from service.api.middleware import Methods, Prefixed
from service.api.routes import jobs, operations, problems
from service.settings import Settings
from solver_core import registry
from workers.recovery import keep_doing, recover

_UPKEEP_INTERVAL = 0.2  # with the store's grace, ends a cancelled job within a second
_DAY = 86_400


def create_app(settings: Settings, stopping: threading.Event | None = None) -> FastAPI:
    """Once `stopping` is set, streams and long polls end so that the server can."""
    stopping = stopping or threading.Event()
    backend = Backend(settings, stopping)

    def keep_up() -> None:
        # An API that only reads would not otherwise notice a failover.
        backend.store.fleet.check_writable()
        recover(backend.store)
        backend.store.fleet.expire(settings.retention_days * _DAY)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        keep_doing(keep_up, _UPKEEP_INTERVAL, stopping)
        for problem_type in settings.preload:
            registry.find("auto", problem_type)  # so that the first job does not wait for imports
        yield
        stopping.set()

    app = FastAPIOffline(
        title="Quassign",
        summary="Parallel multi-start search for the quadratic assignment family",
        version=version("quassign"),
        lifespan=lifespan,
        redoc_url=None,
        static_url="/docs/files",
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.backend = backend
    app.state.metrics = Metrics(backend.store)
    app.add_middleware(Measured, metrics=app.state.metrics)
    app.add_middleware(Methods, routes=app.routes)
    app.add_middleware(Prefixed, prefix=settings.root_path)
    for module in (jobs, problems, operations):
        app.include_router(module.router)
    errors.install(app)
    openapi.install(app)
    dashboard.mount(app)
    return app
