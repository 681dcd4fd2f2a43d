"""The software of a millimetre-wave calibration laboratory.

The names below are the public Python API. They load on first use, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

from calservice.errors import Refusal
from calservice.version import __version__

if TYPE_CHECKING:
    from calservice.certificates.verify import verify
    from calservice.lab.audit import audit
    from calservice.lab.demo import build_demo
    from calservice.lab.drafts import approve, draft_certificate
    from calservice.lab.issuing import issue
    from calservice.lab.sheet_import import import_sheet
    from calservice.lab.store import Lab
    from calservice.procedures.catalogue import advance

_HOMES = {
    "Lab": "lab.store",
    "advance": "procedures.catalogue",
    "approve": "lab.drafts",
    "audit": "lab.audit",
    "build_demo": "lab.demo",
    "draft_certificate": "lab.drafts",
    "import_sheet": "lab.sheet_import",
    "issue": "lab.issuing",
    "verify": "certificates.verify",
}
__all__ = [
    "Lab",
    "Refusal",
    "__version__",
    "advance",
    "approve",
    "audit",
    "build_demo",
    "draft_certificate",
    "import_sheet",
    "issue",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'calservice' has no attribute '{name}'")
    return getattr(importlib.import_module(f"calservice.{_HOMES[name]}"), name)
