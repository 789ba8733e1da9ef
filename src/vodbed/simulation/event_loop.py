"""Puts a plan's requests to a scheme, through the drivers that the real processes use."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from vodbed.domain.errors import SchemeError
from vodbed.domain.plan import Plan, SchemePlan
from vodbed.domain.records import Request, Stream
from vodbed.schemes.machinery.base import Scheme
from vodbed.schemes.machinery.driver import OriginDriver, ProxyDriver
from vodbed.schemes.machinery.registry import builtin_schemes, load_scheme, user_errors
from vodbed.simulation.audit import violations
from vodbed.simulation.drive import collector_paused, finish, horizon_of
from vodbed.simulation.trace import Trace
from vodbed.workload.requests import has_stops

__all__ = ["Trace", "collector_paused", "named_errors", "simulate_trace"]


def simulate_trace(
    plan: Plan, scheme_plan: SchemePlan, origin_times: Sequence[float] = ()
) -> Trace:
    """A user's own scheme is audited, and raises SchemeError at its first violation.

    `origin_times` are the requests' times for the origin half, if they are not the proxies'.
    """
    name = scheme_plan.choice.scheme
    scheme = load_scheme(name)
    own_file = None if name in builtin_schemes() else name
    with collector_paused(), named_errors(scheme_plan, own_file):
        trace = _drive(scheme, plan, scheme_plan, origin_times)
        if own_file:
            found = violations(trace, scheme, plan.experiment.videos, scheme_plan.proxies)
            if first := min(found, default=None):
                raise SchemeError(str(first))
    return trace


@contextmanager
def named_errors(scheme_plan: SchemePlan, own_file: str | None = None) -> Iterator[None]:
    try:
        with user_errors(own_file):
            yield
    except SchemeError as error:
        raise SchemeError(f"scheme {scheme_plan.label!r}: {error}") from error


def _drive(
    scheme: type[Scheme], plan: Plan, scheme_plan: SchemePlan, origin_times: Sequence[float]
) -> Trace:
    videos, setups = plan.experiment.videos, scheme_plan.proxies
    half, stops = scheme.origin_half, not scheme.interactive and has_stops(plan.requests)
    origin = OriginDriver(half, videos, setups, plan.duration, stops) if half else None
    drivers = [ProxyDriver(scheme, proxy, videos, each, stops) for proxy, each in enumerate(setups)]
    columns = (plan.requests[field].tolist() for field in Request._fields)
    for row, request in enumerate(map(Request, *columns)):
        answer: tuple[Stream, ...] = ()
        if origin:
            answer = origin.answer(
                request._replace(time=origin_times[row]) if origin_times else request
            )
        drivers[request.proxy].request(request, answer)
    horizon = horizon_of(plan.duration, videos)
    if origin:
        finish(origin, horizon)
    for driver in drivers:
        finish(driver, horizon)
    trace = Trace(origin.created if origin else [], [driver.created for driver in drivers])
    if stops:
        _cut_stopped(trace, origin, drivers)
    for driver in drivers:
        # A driver and its schemes refer to each other, and would keep the records alive.
        driver.created, driver.changed = [], []
    return trace


def _cut_stopped(trace: Trace, origin: OriginDriver | None, drivers: list[ProxyDriver]) -> None:
    """Only now, since no scheme is to see a stream's end move."""
    if origin and origin.audiences:
        for driver in drivers:
            for release in driver.releases:
                origin.audiences.release(release)
    for stream in (*trace.origin, *trace.all(Stream)[0]):
        stream.end = stream.sent_to
