import pytest

from calservice.certificates import render


@pytest.fixture(autouse=True)
def plain_pages(request, monkeypatch):
    """Laying out the pages is most of the time of issuing, so only the tests that read them get the real ones."""
    if not request.node.get_closest_marker("reads_pages"):
        monkeypatch.setattr(render, "certificate_html", lambda *_: "<title>Certificate</title>")
        monkeypatch.setattr(render, "page_pictures", lambda _: {})
