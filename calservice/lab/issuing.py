"""Issuing a certificate: one transaction numbers, signs and stores it, or does nothing."""

from pathlib import Path

from sqlalchemy import func
from sqlmodel import select

from calservice.certificates import keys
from calservice.certificates.document import FORMAT, Authorisation, Certificate, Issue
from calservice.certificates.recompute import discrepancies
from calservice.certificates.render import Style, load_weasyprint, render
from calservice.codec import from_json, to_json
from calservice.errors import Refusal
from calservice.lab.control_charts import require_in_control
from calservice.lab.drafts import SOFTWARE, find_draft, require_current
from calservice.lab.own_standards import follow_amendment
from calservice.lab.people import acting
from calservice.lab.reliance import note_reliance
from calservice.lab.settings import local_now, profile
from calservice.lab.signing import current_key
from calservice.lab.standing import CERTIFICATES_FOLDER, Event, certificate_file
from calservice.lab.store import Lab, Reader
from calservice.lab.tables import Approval, CertificateEvent, Draft, IssuedCertificate
from calservice.lab.traceability import require_unbroken


def issue(lab: Lab, code: str, *, by: str, key_password: str) -> IssuedCertificate:
    from calservice.certificates.signature import sign  # pyHanko is slow to import
    from calservice.certificates.timestamps import Authority
    from calservice.certificates.verify import verify

    # The slow preparations come before the write lock is taken.
    with lab.read() as reader:
        draft = find_draft(reader, code)
        content = require_current(reader, draft)
        _approval(reader, draft)
        key, timestamp_url = current_key(reader, key_password), profile(reader).timestamp_url
    if found := discrepancies(content):
        raise Refusal(f"the stored results do not recompute: {found[0]}. Run `calservice audit`, then `run refresh`.")
    load_weasyprint()
    authority = Authority(timestamp_url) if timestamp_url else None
    with acting(lab, by) as writer:
        require_current(writer, draft)
        require_unbroken(writer, content)
        require_in_control(writer, content)
        approval, authorisation = _approval(writer, draft)
        laboratory, now = profile(writer), local_now(writer)
        highest = select(func.max(IssuedCertificate.serial)).where(IssuedCertificate.year == now.year)
        serial = (writer.session.exec(highest).one() or 0) + 1
        number = f"{laboratory.prefix}-{now.year}-{serial:04d}"
        chain = tuple(map(keys.fingerprint, key.chain))
        particulars = Issue(
            number,
            now,
            authorisation,
            chain,
            writer.head.entries,
            writer.head.digest,
            authority.form if authority else "",
        )
        certificate = Certificate(FORMAT, SOFTWARE, particulars, content)
        pdf = sign(
            render(certificate, Style(laboratory.paper, lab.folder)), key, f"Issue of certificate {number}", authority
        )
        if problems := verify(pdf, key.pem.encode()).problems:
            raise Refusal(f"the signed file does not verify, so nothing was issued. {problems[0]} Try again.")
        row = IssuedCertificate(
            number=number,
            year=now.year,
            serial=serial,
            job=draft.job,
            draft_id=draft.id,
            approval_id=approval.id,
            file_id=writer.add_file(f"{number}.pdf", pdf).id,
            document=to_json(certificate),
        )
        note_reliance(writer, writer.add(row, f"issued {draft.code} as {number}"), content)
        if amends := content.amends:
            event = CertificateEvent(
                number=amends.number, event=Event.AMENDED, reason=amends.reason, replaced_by=number
            )
            writer.add(event, f"{number} amends {amends.number}")
            follow_amendment(writer, amends.number, number)
        return row


def export_certificate(lab: Lab, number: str) -> Path:
    """Copy a certificate from the database into the laboratory's certificates folder."""
    with lab.read() as reader:
        file = certificate_file(reader, number)
    path = lab.folder / CERTIFICATES_FOLDER / file.name
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(file.content)
    return path


def _approval(reader: Reader, draft: Draft) -> tuple[Approval, Authorisation]:
    approval = reader.last(Approval, Approval.draft_id == draft.id)
    cure = f"A reviewer approves it with `calservice certificate approve {draft.code}`."
    if approval is None:
        raise Refusal(f"{draft.code} is not approved. {cure}")
    authorisation = from_json(Authorisation, approval.document)
    if profile(reader).second_person and not authorisation.second_person:
        raise Refusal(f"{draft.code} lacks the second person that the laboratory now requires. {cure}")
    return approval, authorisation
