import pytest

from calservice.certificates.verify import verify


@pytest.fixture(scope="session")
def trust(demo):
    return (demo / "trust.pem").read_bytes()


@pytest.fixture(scope="session")
def pdf(demo):
    return min((demo / "certificates").glob("*.pdf")).read_bytes()


@pytest.fixture(scope="session")
def certificate(pdf, trust):
    return verify(pdf, trust).certificate
