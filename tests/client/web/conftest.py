from contextlib import ExitStack

import pytest

from p3_client.web.server import serving
from tests.client.web import records
from tests.client.web.office.running import running_office
from tests.client.web.visitor import Visitor
from tests.site import Site


@pytest.fixture(scope="session")
def clinic(tmp_path_factory):
    """Services that hold the invented records. Tests that share them change none of those."""
    # Only at its second start does the owner know its port, for the profiles that it gives out.
    site = Site(tmp_path_factory.mktemp("clinic")).start().restart()
    records.fill(site.client())
    yield site
    site.close()


@pytest.fixture
def serve():
    """Serves a client's page until the test ends, and gives the address."""
    with ExitStack() as servers:
        yield lambda client, **options: servers.enter_context(serving(client, **options))


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    """An office server over HTTPS, before services of its own that hold the invented records."""
    with running_office(tmp_path_factory.mktemp("office")) as running:
        records.fill(running.admin)
        yield running


@pytest.fixture(scope="session")
def admin(clinic):
    with serving(clinic.client()) as address:
        yield Visitor(address)
