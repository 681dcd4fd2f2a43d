"""How long a page and a stored reading take while the server makes PDFs, against an idle server. Wall-clock time."""

import statistics
import threading
import time

import httpx

from benchmarks.labs import ME, PASSWORD, spot_draft, tuned_lab
from benchmarks.measuring import report
from tests.web.browsing import Visitor, served


def main() -> None:
    with tuned_lab() as lab:
        drafts = [spot_draft(lab) for _ in range(5)]
        with served(lab.folder) as address:
            bench, desk = (
                Visitor(httpx.Client(base_url=address, trust_env=False, timeout=100), ME, PASSWORD) for _ in range(2)
            )

            def issue(*codes: str) -> None:
                for code in codes:
                    assert desk.send(f"/drafts/{code}", "issue", key_password=PASSWORD).path.startswith(
                        "/certificates/"
                    )

            def log_the_room() -> float:
                start = time.perf_counter()
                assert bench.send("/", "room", temperature="23", humidity="40").status == 200
                return time.perf_counter() - start

            issue(drafts.pop())
            idle, busy, issuing = [log_the_room() for _ in range(30)], [], threading.Thread(target=issue, args=drafts)
            issuing.start()
            while issuing.is_alive():
                busy.append(log_the_room())
    report(
        "A form's round trip, median: while issuing / idle", statistics.median(busy), statistics.median(idle), "none"
    )
    report("The slowest of them / the idle median", max(busy), statistics.median(idle), "none")


if __name__ == "__main__":
    main()
