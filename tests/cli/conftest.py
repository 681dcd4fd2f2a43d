import pytest

from tests.support import PASSWORD


@pytest.fixture
def tech(cli, lab, monkeypatch):
    for name, value in {"LAB": lab.folder, "USER": "tech", "PASSWORD": PASSWORD, "KEY_PASSWORD": PASSWORD}.items():
        monkeypatch.setenv(f"CALSERVICE_{name}", str(value))
    return cli
