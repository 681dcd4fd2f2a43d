"""Making a new laboratory."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from calservice.errors import Refusal
from calservice.lab import database
from calservice.lab.benches import store_new_bench
from calservice.lab.people import NewPerson, Role, enrol
from calservice.lab.settings import Profile, store_profile
from calservice.lab.signing import new_key, store_key, write_trust_file
from calservice.lab.store import DATABASE_FILE, Clock, Lab, explaining_database_faults, system_clock

FIRST_BENCH = "main"


def create_lab(
    folder: Path | str,
    profile: Profile,
    people: Sequence[NewPerson],
    key_password: str,
    band: str = "WR15",
    pkcs12: bytes | None = None,
    database_url: str | None = None,
    clock: Clock = system_clock,
) -> Lab:
    """A laboratory with one bench, in a new or empty folder. Without `pkcs12`, a signing key is made."""
    folder, profile = Path(folder), profile.checked()
    admin = next((each for each in people if Role.ADMIN in each.roles), None)
    if admin is None:
        raise Refusal("a laboratory needs an admin. Give one person that role.")
    key = new_key(profile.name, key_password, pkcs12, clock())
    with new_folder(folder):
        lab = Lab(folder, database.connect(database_url or database.sqlite_url(folder / DATABASE_FILE)), clock)
        try:
            with explaining_database_faults():
                database.create_schema(lab.engine)
            with lab.write(admin.login.strip().lower()) as writer:
                store_profile(writer, profile, f"founded {profile.name}")
                for person in people:
                    enrol(writer, person)
                store_new_bench(writer, FIRST_BENCH, band)
                store_key(writer, key, key_password)
            write_trust_file(lab)
        except BaseException:
            lab.close()
            raise
    return lab


def require_unused(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise Refusal("this exists and is not an empty folder. Name a new one.", str(folder))


@contextmanager
def new_folder(folder: Path) -> Iterator[None]:
    """An empty folder, left as it was found if the work inside fails."""
    require_unused(folder)
    existed = folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        yield
    except BaseException:
        for made in list(folder.iterdir()) if existed else [folder]:
            if made.is_dir():
                shutil.rmtree(made, ignore_errors=True)
            else:
                made.unlink()
        raise
