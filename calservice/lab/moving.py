"""Moving a laboratory from its own SQLite file to a PostgreSQL server."""

from calservice.errors import Refusal
from calservice.lab import database
from calservice.lab.audit import AuditReport, audit
from calservice.lab.backup import copy_rows
from calservice.lab.people import Role, acting
from calservice.lab.store import ADDRESS_FILE, DATABASE_FILE, MOVED, Lab


def move_to_postgresql(lab: Lab, address: str, *, by: str, password: str) -> AuditReport:
    """Writers wait meanwhile. Afterwards the old file refuses them, so that no reading is left behind in it."""
    if lab.engine.dialect.name != "sqlite":
        raise Refusal("this laboratory is on PostgreSQL already. Back it up and restore it to move it again.")
    url = database.postgresql_url(address)
    with (
        Lab(lab.folder, database.connect(url), lab.clock) as moved,
        acting(lab, by, Role.ADMIN, password=password) as writer,
    ):
        if faults := audit(lab).faults:
            raise Refusal(f"the laboratory is not intact, so it was not moved. {faults[0]}")
        with moved.engine.begin() as target:
            copy_rows(writer, target)
        report = audit(moved)
        if report.faults or report.head != writer.head.digest:
            raise Refusal(f"the copy differs, so the laboratory stays in {DATABASE_FILE}. Empty the new database.")
        pending = lab.folder / f"{ADDRESS_FILE}.new"
        pending.touch(mode=0o600)
        pending.write_text(address.strip() + "\n", encoding="utf-8")
        pending.replace(lab.folder / ADDRESS_FILE)
        writer.head.id = MOVED
    return report
