import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import PASSWORD, RECORDS

TUTORIAL = Path(__file__).parent.parent / "docs" / "tutorial.md"


@pytest.mark.skipif(not shutil.which("bash"), reason="the tutorial is written for a POSIX shell")
def test_the_tutorials_commands_work(tmp_path):
    shutil.copytree(RECORDS, tmp_path / "records")
    script = "\n".join(re.findall(r"```sh\n(.*?)```", TUTORIAL.read_text(encoding="utf-8"), re.S))
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "CALSERVICE_PASSWORD": PASSWORD,
        "CALSERVICE_KEY_PASSWORD": PASSWORD,
    }
    ran = subprocess.run(["bash", "-ec", script], cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8")
    assert ran.returncode == 0, ran.stderr
    assert "\nVERIFIED" in ran.stdout and "\nIntact" in ran.stdout
