"""The signing key as the laboratory keeps it, and the trust file that customers are given."""

from pathlib import Path

from calservice.certificates import keys
from calservice.lab.store import Lab, Reader, Writer
from calservice.lab.tables import Key

TRUST_FILE = "trust.pem"


def store_key(writer: Writer, key: keys.SigningKey, password: str) -> None:
    summary = f"added the signing key {keys.fingerprint(key.chain[0])}"
    writer.add(Key(pkcs12=key.locked(password), certificate_pem=key.pem), summary)


def current_key(reader: Reader, password: str) -> keys.SigningKey:
    key = keys.unlock_key(reader.one(Key).pkcs12, password)
    key.require_valid(reader.now)
    return key


def trust_pem(reader: Reader) -> bytes:
    return "".join(row.certificate_pem for row in reader.rows(Key)).encode()


def write_trust_file(lab: Lab) -> Path:
    with lab.read() as reader:
        (lab.folder / TRUST_FILE).write_bytes(trust_pem(reader))
    return lab.folder / TRUST_FILE
