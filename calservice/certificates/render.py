"""From a certificate to its PDF/A-3, with its data embedded."""

import importlib.util
import logging
import mimetypes
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from datetime import datetime
from io import StringIO
from pathlib import Path
from types import ModuleType
from typing import Any

from calservice.certificates.dcc import dcc_xml
from calservice.certificates.document import DCC_FILE, RECORD_FILE, RESULTS_FILE, Certificate
from calservice.certificates.page import certificate_html, page_pictures, template_folders
from calservice.certificates.results_csv import results_csv
from calservice.codec import readable_json
from calservice.errors import Refusal
from calservice.workers import Workers

PAPERS = ("A4", "Letter")
EXAMPLE_MARK = "EXAMPLE DATA – not a real calibration"
SIMULATED_MARK = "SIMULATED EXAMPLE DATA – not a real calibration"
DRAFT_MARK = "DRAFT – not issued, not signed"
PANGO_HELP = (
    "PDFs need the Pango library. On Debian or Ubuntu: sudo apt-get install libpango-1.0-0 libpangoft2-1.0-0 "
    "libharfbuzz-subset0. On macOS: brew install pango. On Windows, in MSYS2: pacman -S mingw-w64-x86_64-pango."
)
_ASSETS = "https://certificate.invalid/"
"""Only a prefix for relative links to resolve against; nothing is ever requested."""

# The marks are set here, as a user style sheet, so that no laboratory template can leave them out.
_MARK_CSS = """@page { @top-center {
  content: "%s" !important; width: 90mm !important; white-space: nowrap; color: #a3141a !important;
  font: bold 9pt "Certificate Serif" !important; letter-spacing: 0.02em; } }"""


@dataclass(frozen=True)
class Style:
    paper: str = "A4"
    lab_folder: Path | None = None
    workers: Workers | None = None


def render(certificate: Certificate, style: Style) -> bytes:
    """The unsigned PDF."""
    mark = SIMULATED_MARK if certificate.content.simulated else EXAMPLE_MARK
    marks = [mark] * certificate.content.example + [DRAFT_MARK] * (certificate.issue is None)
    files = {
        RECORD_FILE: (readable_json(certificate), "Source", "Readings, standards and budgets"),
        RESULTS_FILE: (results_csv(certificate), "Data", "The results"),
        DCC_FILE: (dcc_xml(certificate), "Alternative", "Digital Calibration Certificate"),
    }
    html = certificate_html(certificate, template_folders(style.lab_folder))
    when = certificate.issue.at if certificate.issue else None
    return to_pdf(html, style, marks, page_pictures(certificate), files, when)


def to_pdf(
    html: str,
    style: Style,
    marks: Sequence[str],
    pictures: dict[str, bytes],
    files: dict[str, tuple[bytes, str, str]] | None = None,
    when: datetime | None = None,
) -> bytes:
    """`marks` head every page. `files` are embedded, each with its relationship and a description."""
    if style.workers:
        return style.workers.run(to_pdf, html, Style(style.paper, style.lab_folder), marks, pictures, files, when)
    weasyprint = load_weasyprint()
    css = f"@page {{ size: {style.paper} }}" + (_MARK_CSS % " · ".join(marks) if marks else "")
    fetcher = _fetcher(weasyprint, template_folders(style.lab_folder), pictures)
    attachments = [
        weasyprint.Attachment(string=data, name=name, description=text, relationship=role, created=when, modified=when)
        for name, (data, role, text) in (files or {}).items()
    ]
    with _refusing_incomplete_pages():
        pdf: bytes = weasyprint.HTML(string=html, base_url=_ASSETS, url_fetcher=fetcher).write_pdf(
            stylesheets=[weasyprint.CSS(string=css)],
            attachments=attachments,
            pdf_variant="pdf/a-3b",
            finisher=_list_each_attachment_once if attachments else None,
        )
    return pdf


def load_weasyprint() -> ModuleType:
    """Imported late, because it takes longer than anything else that a command does."""
    try:
        with redirect_stdout(StringIO()):
            return importlib.import_module("weasyprint")
    except OSError:
        raise Refusal(PANGO_HELP) from None


def _fetcher(weasyprint: ModuleType, folders: list[Path], pictures: dict[str, bytes]) -> Any:
    """Serves the charts, the template folders and the fonts that matplotlib ships, and nothing else."""
    matplotlib = importlib.util.find_spec("matplotlib")
    assert matplotlib and matplotlib.origin
    roots = [*folders, Path(matplotlib.origin).parent / "mpl-data" / "fonts" / "ttf"]

    def fetch(url: str, headers: object = None) -> Any:
        name = url.removeprefix(_ASSETS)
        if url.startswith(_ASSETS) and name in pictures:
            return weasyprint.urls.URLFetcherResponse(url, pictures[name], {"Content-Type": "image/svg+xml"})
        path = next((each for root in roots for each in root.glob("*") if each.name == name), None)
        if path is None or not url.startswith(_ASSETS):
            raise ValueError("only files in the template folder may be used")
        content_type = mimetypes.MimeTypes().guess_type(name)[0] or "application/octet-stream"
        return weasyprint.urls.URLFetcherResponse(url, path.read_bytes(), {"Content-Type": content_type})

    fetcher = weasyprint.urls.URLFetcher(allowed_protocols=())
    fetcher.fetch = fetch
    return fetcher


def _list_each_attachment_once(_document: object, pdf: Any) -> None:
    pdf.catalog["AF"][:] = dict.fromkeys(pdf.catalog["AF"])


class _Faults(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.thread = threading.get_ident()
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.thread == self.thread and (record.levelno >= logging.ERROR or ".notdef" in message):
            self.messages.append(message)


@contextmanager
def _refusing_incomplete_pages() -> Iterator[None]:
    """WeasyPrint only logs a missing glyph or picture; a certificate may not go out with one."""
    logger, faults = logging.getLogger("weasyprint"), _Faults()
    logger.addHandler(faults)
    try:
        yield
    finally:
        logger.removeHandler(faults)
    for message in faults.messages:
        if ".notdef" in message:
            letter = message.rpartition(": ")[2]
            raise Refusal(f"no font can print {letter}. Install one that can, or change the text.")
        raise Refusal(f"the certificate cannot be laid out: {message}. Check the laboratory's templates.")
