"""The field solvers' processor time, against one dense complex solve in numpy. Run it with one BLAS thread."""

import resource
import statistics
import time
from collections.abc import Callable

import numpy as np

from calservice import Backshort, Microstrip, Substrate, equal_holes, parse_guide, solve_backshort, solve_coupled

PAPER = Backshort(parse_guide("WR187"), 0.0197, equal_holes(3, 0.0193, 0.0284, 0.0087), 0.00089, 3.35, 0.01, 1.5e7)
PAIR = Microstrip.uniform(Substrate.named("pbn"), 1e-3, 0.27e-3, 2, 0.4e-3, 20e-3)


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def compare(name: str, work: Callable[[], object], size: int, rounds: int, target: int) -> None:
    random = np.random.default_rng(0)
    matrix = random.standard_normal((size, size)) + 1j * random.standard_normal((size, size))
    # Taken in turn, so that a change in the machine's load falls on both alike.
    times = [(seconds(work), seconds(lambda: np.linalg.solve(matrix, matrix[0]))) for _ in range(rounds)]
    ours, dense = map(statistics.median, zip(*times, strict=True))
    print(
        f"{name}: {ours * 1e3:.1f} ms, {ours / dense:.2f} times {size} × {size} ({dense * 1e3:.1f} ms); target {target}"
    )


def main() -> None:
    def sweep() -> object:
        return solve_backshort(PAPER, np.linspace(3.95e9, 5.85e9, 201))

    sweep()
    print(
        f"Peak memory after the backshort's sweep: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"
    )
    compare("Backshort, 201 frequencies", sweep, 2000, 3, 20)
    compare("Coupled pair", lambda: solve_coupled(PAIR), 500, 25, 5)


if __name__ == "__main__":
    main()
