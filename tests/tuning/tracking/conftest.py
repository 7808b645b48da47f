import pytest

from tests.support import store_in_place
from tuning.tracking import mirror as mirrors
from tuning.tracking.store_schema import ensure_current_schema


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    ensure_current_schema(store_in_place(folder := tmp_path_factory.mktemp("empty")))
    return folder / "mlflow.db"


@pytest.fixture(params=["sql", "client"])
def writer(request, monkeypatch):
    if request.param == "client":
        monkeypatch.setattr(mirrors, "is_known_schema", lambda _: False)
