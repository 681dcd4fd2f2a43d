import pytest
from fastapi.testclient import TestClient

from calservice.web.app import create_app
from tests.web.browsing import Visitor


@pytest.fixture
def visit():
    """Gives a visitor of a laboratory, logged in if a login is given."""
    apps = {}

    def visitor(lab, login=None, address="127.0.0.1", **options):
        if lab not in apps:
            apps[lab] = create_app(lab)
        return Visitor(TestClient(apps[lab], client=(address, 1)), login, **options)

    yield visitor
    for app in apps.values():
        app.state.racks.close()
