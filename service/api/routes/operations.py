"""Routes about the service itself."""

from fastapi import APIRouter, Depends, Request
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from quassign.replies import Fleet
from service.api.access import Owner, identify
from service.api.backend import Service
from service.api.errors import documented
from service.api.schemas import Catalogue, Health, Readiness
from solver_core.registry import catalogue

router = APIRouter(tags=["service"])


@router.get("/v1/workers", responses=documented(401, 403, 503))
def list_workers(service: Service, owner: Owner) -> Fleet:
    """The live workers, and the queue that waits for them."""
    fleet = service.store.fleet
    load = fleet.load()
    return Fleet(
        workers=fleet.workers(owner),
        queue_depth=load.queue_depth,
        oldest_wait=load.oldest_wait,
        deaths=fleet.deaths(),
    )


@router.get("/v1/algorithms", dependencies=[Depends(identify)], responses=documented(401, 403))
def list_algorithms() -> Catalogue:
    """Which algorithm applies to which type of problem, with its parameters."""
    return Catalogue(algorithms=catalogue())


@router.get("/healthz")
async def health() -> Health:
    """Whether this process answers. Needs no key."""
    return Health()


@router.get("/readyz", responses=documented(503))
def readiness(service: Service) -> Readiness:
    """Whether the job store takes writes. A full store is ready. Needs no key."""
    service.store.fleet.check_writable()
    return Readiness(workers=service.store.fleet.load().workers)


@router.get(
    "/metrics",
    dependencies=[Depends(identify)],
    response_class=PlainTextResponse,
    responses=documented(401, 403),
)
def metrics(request: Request) -> PlainTextResponse:
    """Prometheus metrics."""
    return PlainTextResponse(request.app.state.metrics.text(), media_type=CONTENT_TYPE_PLAIN_0_0_4)
