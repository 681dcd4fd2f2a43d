"""How long --help and the calculators take to start, against importing numpy. The target is 3 times."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

ROUNDS = 15
CALSERVICE = str(Path(sys.executable).with_name("calservice"))
BASELINE = "import numpy"
ARGUMENTS = [
    "--help",
    "calc short --band WR15 --frequency 62.5GHz --conductivity 5.8e7",
    "calc wbco --radius 1.598in --frequency 30MHz --conductivity 1.5e7 --travel 1in",
    "calc tuning --load-gamma 0.001 --load-ripple 0.5 --short-gamma 0.996 --short-ripple 0.003",
    "calc reflection-limit --gamma 0.1",
    "calc attenuation-limit --attenuation 20 --vswr 1.1",
    "calc mismatch --attenuation 20 --vswr 1.1 --system-vswr 1.02",
]


def seconds(command: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    commands = {BASELINE: [sys.executable, "-c", BASELINE]}
    commands |= {text.split(" --")[0]: [CALSERVICE, *text.split()] for text in ARGUMENTS}
    # Taken in turn, so that a change in the machine's load falls on all alike.
    rounds = [{name: seconds(command) for name, command in commands.items()} for _ in range(ROUNDS)]
    medians = {name: statistics.median(each[name] for each in rounds) for name in commands}
    for name, median in medians.items():
        print(f"{name:24} {median * 1000:5.0f} ms  {median / medians[BASELINE]:.2f} times")


if __name__ == "__main__":
    main()
