"""Lets MLflow's client wait for a server that limits its rate, but not for one that is down.

The client has one number of retries for both, which makes four minutes, and no hook. So this wraps two methods of
urllib3's `Retry`, in the mirror's own process.
"""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from http import HTTPStatus
from typing import Any

from urllib3 import BaseHTTPResponse, Retry

_SERVER_ERROR_RETRIES = 2  # about five seconds


def _is_worth_retrying(retry: Retry, response: BaseHTTPResponse | None) -> bool:
    if response is None:
        return False
    asks_to_wait = response.status == HTTPStatus.TOO_MANY_REQUESTS or "Retry-After" in response.headers
    return asks_to_wait or len(retry.history) < _SERVER_ERROR_RETRIES


def configure_retries(waiting: Callable[[], AbstractContextManager[None]]) -> None:
    """Patch the retries, so that each pause runs inside `waiting`. A user's number of retries holds for all errors."""
    increment, sleep = Retry.increment, Retry.sleep

    def increment_or_give_up(
        retry: Retry,
        method: str | None = None,
        url: str | None = None,
        response: BaseHTTPResponse | None = None,
        *args: Any,
        **kwargs: Any,
    ) -> Retry:
        retry = retry if _is_worth_retrying(retry, response) else retry.new(total=0)
        return increment(retry, method, url, response, *args, **kwargs)

    def sleep_while_waiting(retry: Retry, response: BaseHTTPResponse | None = None) -> None:
        with waiting():
            sleep(retry, response)

    Retry.sleep = sleep_while_waiting  # type: ignore[assignment]
    if "MLFLOW_HTTP_REQUEST_MAX_RETRIES" not in os.environ:
        Retry.increment = increment_or_give_up  # type: ignore[assignment]
