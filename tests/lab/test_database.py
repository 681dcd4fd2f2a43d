import os
import shutil
import socket
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from calservice.errors import Refusal
from calservice.lab import database, drafts, issuing
from calservice.lab.audit import audit
from calservice.lab.founding import create_lab
from calservice.lab.people import NewPerson, Role
from calservice.lab.room import log_room
from calservice.lab.settings import Profile
from calservice.lab.store import Lab
from calservice.lab.tables import Table
from tests.conftest import found_lab, record_sheet
from tests.support import PASSWORD

ADMIN = NewPerson("boss", "Example Manager", list(Role), PASSWORD)


def schema_differences(lab):
    with lab.engine.connect() as connection:
        return compare_metadata(MigrationContext.configure(connection), Table.metadata)


def test_the_migrations_build_the_tables_that_the_models_describe(lab):
    assert schema_differences(lab) == []
    scripts = ScriptDirectory(str(Path(database.__file__).parent / "migrations"))
    assert scripts.get_current_head() == database.SCHEMA


def test_a_laboratory_of_a_newer_release_is_refused_untouched(lab):
    lab.close()
    path = lab.folder / "lab.sqlite"
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript("UPDATE alembic_version SET version_num = '9999'")
    before = path.read_bytes()
    with pytest.raises(Refusal, match="newer calservice"):
        Lab.open(lab.folder)
    assert path.read_bytes() == before


def test_what_is_not_a_laboratory(tmp_path):
    with pytest.raises(Refusal, match="no laboratory here"):
        Lab.open(tmp_path)
    (tmp_path / "lab.sqlite").write_bytes(b"not a database" * 100)
    with pytest.raises(Refusal, match="not a database"):
        Lab.open(tmp_path)


def test_founding_leaves_nothing_when_refused_and_never_overwrites(tmp_path):
    with pytest.raises(Refusal, match="is taken"):
        create_lab(tmp_path / "lab", Profile("A", "B"), [ADMIN, ADMIN], PASSWORD)
    assert not list(tmp_path.iterdir())
    (tmp_path / "mine.txt").write_text("keep")
    with pytest.raises(Refusal, match="not an empty folder"):
        create_lab(tmp_path, Profile("A", "B"), [ADMIN], PASSWORD)
    assert [path.name for path in tmp_path.iterdir()] == ["mine.txt"]


def test_no_password_or_bare_key_is_stored(lab):
    stored = b"".join(path.read_bytes() for path in lab.folder.iterdir())
    assert PASSWORD.encode() not in stored and b"PRIVATE KEY" not in stored


@pytest.fixture
def postgres_url():
    initdb = max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if initdb is None:
        pytest.skip("PostgreSQL's server is not installed")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    user = "nobody" if os.geteuid() == 0 else None  # the server refuses to run as root
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def run(program, *arguments):
            command = [initdb.with_name(program), "-D", f"{folder}/data", *arguments]
            subprocess.run(command, check=True, user=user, cwd=folder, stdout=subprocess.DEVNULL)

        run("initdb", "-U", "test", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
        run("pg_ctl", "-w", "-l", f"{folder}/log", "-o", f"-h 127.0.0.1 -p {port} -k {folder} -F", "start")
        yield f"postgresql+psycopg://test@127.0.0.1:{port}/postgres"
        run("pg_ctl", "-m", "immediate", "stop")


def test_the_main_job_runs_on_postgresql(postgres_url, register, tmp_path):
    with found_lab(tmp_path / "lab", register, database_url=postgres_url) as lab:
        log_room(lab, 23, 40.1, by="tech")
        for name in ("01", "02", "03"):
            record_sheet(lab, name)
        drafts.approve(lab, drafts.draft_certificate(lab, "J-1", by="tech").code, by="rev", password=PASSWORD)
        assert issuing.issue(lab, "D-1", by="rev", key_password=PASSWORD).number == "CAL-2025-0001"
        assert not audit(lab).faults
        assert schema_differences(lab) == []
