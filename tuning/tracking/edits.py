"""Users' changes in MLflow's UI, such as notes and tags, which must reach the folder's store or else be refused."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from typing import Any

from mlflow.exceptions import MlflowException
from mlflow.protos.databricks_pb2 import PERMISSION_DENIED
from sqlalchemy import Engine, event
from sqlalchemy.orm import Session, SessionTransaction

from mmal_core.common.errors import InputError, RunError

_CHANGES = ("INSERT", "UPDATE", "DELETE")


def guard_edits(editing: Callable[[], AbstractContextManager[None]]) -> None:
    """Run each of this process's changing transactions inside `editing`, whose errors go to the client."""
    request = threading.local()

    @event.listens_for(Engine, "before_cursor_execute")
    def begin(_connection: Any, _cursor: Any, statement: str, *_: Any) -> None:
        if statement.lstrip().upper().startswith(_CHANGES) and not hasattr(request, "edit"):
            edit = ExitStack()
            try:
                edit.enter_context(editing())
            except (InputError, RunError) as error:
                raise MlflowException(str(error), PERMISSION_DENIED) from None
            request.edit = edit

    @event.listens_for(Session, "after_transaction_end")
    def end(_session: Session, transaction: SessionTransaction) -> None:
        if transaction.parent is None and hasattr(request, "edit"):
            vars(request).pop("edit").close()
