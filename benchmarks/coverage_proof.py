"""Whether the reported uncertainties are true: python -m benchmarks.coverage_proof [BENCHES] [CASE ...]"""

import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from benchmarks.cases import CASES, Case, Outcome
from calservice.errors import Refusal
from calservice.instruments.virtual.chance import Chance

DRAWS = 20_000
LEAST_COVERAGE = 0.94


@dataclass
class Tally:
    """`reach` is each error as a share of the reported interval's side; `systematic` as one of the worst-case sum."""

    reach: list[float] = field(default_factory=list)
    systematic: list[float] = field(default_factory=list)

    @property
    def coverage(self) -> float:
        return float(np.mean(np.array(self.reach) <= 1))

    @property
    def width(self) -> float:
        """How many times wider the intervals are than they need be to cover 95.45 %."""
        return float(1 / np.quantile(self.reach, 0.9545))


def _share(outcome: Outcome, low: float, high: float) -> float:
    return (outcome.true - outcome.value) / ((high if outcome.true > outcome.value else low) - outcome.value)


def tally(case: Case, benches: int, at_limits: bool) -> tuple[dict[str, Tally], int]:
    """Each result's tally over this many benches, and how many more benches were refused on the way."""
    tallies: dict[str, Tally] = defaultdict(Tally)
    seed = done = 0
    while done < benches:
        seed += 1
        try:
            real = list(case.outcomes(Chance(seed, at_limits), DRAWS))
            still = list(case.outcomes(Chance(seed, at_limits, scatter=False), 200))
        except Refusal:
            if seed > 2 * benches + 10:
                raise
            continue
        done += 1
        for each in real:
            tallies[each.what].reach.append(_share(each, each.low, each.high))
        for each in still:
            tallies[each.what].systematic.append(_share(each, *each.worst))
    return tallies, seed - done


def rows(case: Case, benches: int) -> list[tuple[str, bool]]:
    (limits, refused), (within, more) = (tally(case, benches, at_limits) for at_limits in (True, False))
    found = []
    for what, hard in limits.items():
        easy = within[what]
        worst = max(hard.systematic + easy.systematic)
        cells = [f"{case.name}{f': {what}' if what else ''}"]
        cells += [text for each in (hard, easy) for text in (f"{100 * each.coverage:.1f}", f"{each.width:.2f}")]
        cells += [f"{worst:.2f}", str(refused + more)]
        found.append((f"| {' | '.join(cells)} |", min(hard.coverage, easy.coverage) >= LEAST_COVERAGE and worst <= 1))
    return found


def main() -> None:
    benches, names = int(sys.argv[1]) if sys.argv[1:] else 2000, sys.argv[2:]
    cases = [each for each in CASES if not names or each.procedure in names]
    print("| Result | At limits: covered / % | Width | Within: covered / % | Width | Worst systematic | Refused |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    passed = True
    with ProcessPoolExecutor() as pool:
        for found in pool.map(partial(rows, benches=benches), cases):
            for text, ok in found:
                print(text if ok else f"{text} FAILS", flush=True)
                passed &= ok
    sys.exit(not passed)


if __name__ == "__main__":
    main()
