"""Tells Ray's autoscaler how many cores a campaign could use."""

import time
import uuid
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

_RENEW_SECONDS, _EXPIRY_SECONDS, _RELEASE_SECONDS = 5, 20, 5


def _actor_class() -> type:
    """Build the actor's class, which travels by value, since the head need not have mmal."""

    class Demands:
        """A cluster has only one request, which stands until it is replaced. This sums those of living commands."""

        def __init__(self) -> None:
            from threading import Lock, Thread

            self._demands: dict[str, tuple[float, Mapping[int, int]]] = {}
            self._requested, self._lock = Counter[int](), Lock()
            Thread(target=self._keep_expiring, daemon=True).start()

        def _keep_expiring(self) -> None:
            import ray

            while True:
                time.sleep(_RENEW_SECONDS)
                self.set("", {})
                if not self._demands:
                    ray.kill(ray.get_runtime_context().current_actor)

        def set(self, command: str, demand: Mapping[int, int]) -> None:
            from ray.autoscaler.sdk import request_resources

            with self._lock:
                demands = self._demands | {command: (time.monotonic() + _EXPIRY_SECONDS, demand)}
                self._demands = {name: item for name, item in demands.items() if item[1] and item[0] > time.monotonic()}
                total = sum((Counter(runs) for _, runs in self._demands.values()), Counter[int]())
                if total != self._requested:
                    request_resources(bundles=[{"CPU": cores} for cores in total.elements()])
                    self._requested = total

    return Demands


class Autoscaler:
    def __init__(self, ray: Any) -> None:
        on_head = {"num_cpus": 0, "resources": {"node:__internal_head__": 0.001}}
        shared = {"name": "demands", "namespace": "mmal", "lifetime": "detached", "get_if_exists": True}
        self._ray, self._actor = ray, ray.remote(_actor_class()).options(**on_head, **shared)
        self._command = uuid.uuid4().hex
        self._demand: Mapping[int, int] = {}
        self._renewal = 0.0

    def request(self, demand: Mapping[int, int]) -> None:
        """`demand` has the number of runs that could go on at once, by the cores that each takes."""
        if demand != self._demand or (demand and time.monotonic() >= self._renewal):
            self._demand, self._renewal = demand, time.monotonic() + _RENEW_SECONDS
            self._actor.remote().set.remote(self._command, dict(demand))

    def release(self) -> None:
        """Withdraw the request. If that fails, it expires."""
        if self._renewal:
            with suppress(self._ray.exceptions.RayError):
                self._ray.get(self._actor.remote().set.remote(self._command, {}), timeout=_RELEASE_SECONDS)
