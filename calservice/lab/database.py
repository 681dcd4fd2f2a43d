"""Connecting to the database and bringing its schema up to date."""

from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, inspect, text

from calservice.errors import Refusal

SCHEMA = "0001"
"""The newest migration. Knowing it saves importing Alembic for every command."""


def connect(url: str | URL) -> Engine:
    engine = create_engine(url)
    if engine.dialect.name == "sqlite":
        event.listen(engine, "connect", _configure_sqlite)
        # Python's sqlite3 begins no transaction for reads or schema changes; this makes both atomic.
        event.listen(engine, "begin", lambda connection: connection.exec_driver_sql("BEGIN"))
    return engine


def sqlite_url(path: Path) -> URL:
    return URL.create("sqlite", database=str(path))


def create_schema(engine: Engine) -> None:
    with engine.begin() as connection:
        _upgrade(connection)
    if engine.dialect.name == "sqlite":
        connection_of_driver = engine.raw_connection()
        connection_of_driver.cursor().execute("PRAGMA journal_mode = WAL")
        connection_of_driver.close()


def require_current_schema(engine: Engine) -> None:
    """Migrate a laboratory of an earlier release; refuse, untouched, one of a later release."""
    with engine.begin() as connection:
        if not inspect(connection).has_table("alembic_version"):
            raise Refusal("this database is not a calservice laboratory. Check the folder, or restore a backup.")
        found = connection.scalar(text("SELECT version_num FROM alembic_version"))
        if found == SCHEMA:
            return
        if not (isinstance(found, str) and found.isdecimal() and found < SCHEMA):
            raise Refusal(f"this laboratory has format {found}, from a newer calservice. Install that release.")
        _upgrade(connection)


def _upgrade(connection: Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent / "migrations").replace("%", "%%"))
    command.upgrade(config, "head")


def _configure_sqlite(connection: Any, _record: object) -> None:
    connection.isolation_level = None
    for pragma in ("busy_timeout = 60000", "foreign_keys = ON", "synchronous = FULL"):
        connection.execute(f"PRAGMA {pragma}")
