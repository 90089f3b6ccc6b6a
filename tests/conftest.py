import os

import pytest

from tests.site import Site
from tests.stack import Stack


@pytest.fixture(autouse=True, scope="session")
def _no_outside_settings(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        for name in ("P3_PROFILE", "P3_OWNER_ADDRESS", "P3_CLOUD_ADDRESS"):
            patch.delitem(os.environ, name, raising=False)
        patch.setenv("P3_HOME", str(tmp_path_factory.mktemp("unused-home")))
        patch.setenv("P3_NO_NICENESS", "1")  # On a busy machine, a merge would starve.
        yield


@pytest.fixture
def make_stack(tmp_path_factory):
    """Makes stacks of real processes, not yet up, and takes them down after the test."""
    made = []

    def make(**settings):
        made.append(Stack(tmp_path_factory.mktemp("stack"), **settings))
        return made[-1]

    yield make
    for stack in made:
        stack.down()


@pytest.fixture
def stack(make_stack):
    return make_stack().up()


@pytest.fixture
def make_site(tmp_path_factory):
    """Makes running in-process services, and stops them after the test."""
    made = []

    def make(**settings):
        made.append(Site(tmp_path_factory.mktemp("site"), **settings))
        return made[-1].start()

    yield make
    for site in made:
        site.close()


@pytest.fixture
def site(make_site):
    return make_site()


@pytest.fixture
def client(site):
    return site.client()
