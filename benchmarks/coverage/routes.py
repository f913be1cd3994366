"""Which of the engine's routes a call takes, so that the benchmark can follow their table."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any
from unittest.mock import patch

from engine.routes import table
from engine.routes.fast_path import calls

SERVICES = "prices", "greeks", "long_ladder"
FAST_PATH = "fast_path"


def _name(route: Any, service: str) -> str:
    module = getattr(route, service).__module__.removeprefix("engine.routes.")
    module = module.removesuffix(f".{service}")
    return f"{module}, {service}"


def every_route() -> list[str]:
    """Each service of each route in the table, and the fast path that runs before it."""
    served = ((route, service) for route in table.ROUTES for service in SERVICES)
    return [FAST_PATH, *(_name(*pair) for pair in served if getattr(*pair))]


@contextmanager
def watching() -> Iterator[set[str]]:
    """Gives a set that ends up with those of `every_route` which have answered."""
    taken: set[str] = set()

    def watched(route: Any, service: str) -> Any:
        def call(*arguments: Any) -> Any:
            if estimate := getattr(route, service)(*arguments):
                taken.add(_name(route, service))
            return estimate

        return getattr(route, service) and call

    def first_attempt(*arguments: Any) -> Any:
        if result := compiled(*arguments):
            taken.add(FAST_PATH)
        return result

    compiled = calls.first_attempt
    routes = [replace(x, **{name: watched(x, name) for name in SERVICES}) for x in table.ROUTES]
    with patch.object(table, "ROUTES", routes), patch.object(calls, "first_attempt", first_attempt):
        yield taken
