import pytest

from tests.stack import Stack


@pytest.fixture
def p3(site):
    return Stack(site.home).p3
