import pytest
from hypothesis import settings

from rocflow.models_store.store import Store
from rocflow.solver.training import use_one_blas_thread
from rocflow.solver.warm import warm_full_solver, warm_other_queries, warm_steady_queries
from tests.support import Postgres, Server, publish

settings.register_profile("quick", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("quick")
use_one_blas_thread()


@pytest.fixture(scope="session", autouse=True)
def share_the_compiling(worker_id):
    """In a fresh clone each worker would compile every kernel. So each does a half, and finds the rest cached."""
    halves = {"gw0": (warm_steady_queries, warm_other_queries), "gw1": (warm_full_solver,)}
    for warm in halves.get(worker_id, ()):
        warm()


@pytest.fixture
def home(tmp_path):
    return tmp_path / "home"


@pytest.fixture(scope="session")
def postgres():
    server = Postgres()
    yield server
    server.remove()


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request):
    return request.getfixturevalue("postgres").new_database() if request.param == "postgresql" else None


@pytest.fixture
def store(home, database_url):
    store = Store(home, database_url)
    yield store
    store.database.close()


@pytest.fixture(scope="session")
def served_home(tmp_path_factory):
    """A store with a few small models. Tests leave it as they find it."""
    home = tmp_path_factory.mktemp("served") / "home"
    publish(Store(home), "cavity", "poor", "unsteady", "step", "heated")
    return home


@pytest.fixture(scope="session")
def server(served_home):
    with Server(served_home) as server:
        yield server
