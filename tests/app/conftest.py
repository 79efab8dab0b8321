import pytest

from tests.app.driver import served


@pytest.fixture(scope="session")
def app():
    """The address of one server, started with no study."""
    with served() as url:
        yield url
