from benchmarks.faults.browsers import browse
from benchmarks.faults.crowd import crowd
from benchmarks.faults.grounds import Ground
from benchmarks.faults.work import STEPS


def test_processes_record_at_once(ground):
    assert len(crowd(ground.new_lab(), processes=3, rounds=1, issuers=0).readings) == 3 * len(STEPS)


def test_people_measure_at_once(tuned_pattern, tmp_path):
    assert len(browse(Ground(tuned_pattern, tmp_path).new_lab(), users=2, issuers=0)) > 40
