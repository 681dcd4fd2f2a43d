import json
import re
import shlex
from pathlib import Path

import pytest

from tests.support import STANDARDS

DOCS = Path(__file__).parents[2] / "docs"
BACKSHORT = (
    "backshort --band WR187 --bar-height 19.7mm --holes 3 --hole-length 19.3mm --hole-width 28.4mm --spacing 8.7mm "
    "--film 0.89mm --film-permittivity 3.35 --start 4.8GHz --stop 5.85GHz --points 2"
)
LINE = "microstrip --eps-x 5.12 --eps-y 3.4 --height 1mm"


def calculated(cli, command):
    ran = cli("calc", *shlex.split(command), "--json")
    assert ran.code == 0, ran.err
    return json.loads(ran.out)


def test_the_backshorts_fixed_fields_and_plots(cli, tmp_path):
    found = calculated(cli, f"{BACKSHORT} --plot {tmp_path}/a.svg --plot-phase {tmp_path}/b.svg")
    good, dropout = found["points"]
    assert (good["frequency_hz"], dropout["frequency_hz"]) == (4.8e9, 5.85e9)
    assert dropout["gamma"] ** 2 < 0.95 < good["gamma"] ** 2 and abs(good["phase_deg"]) > 170
    assert 0 < good["convergence_error"] < found["convergence_error"]
    assert all((tmp_path / name).read_bytes().startswith(b"<?xml") for name in ("a.svg", "b.svg"))


def test_a_scaled_design_of_unlike_holes_is_given_back(cli):
    found = calculated(cli, f"{BACKSHORT} --hole-length 19mm,15mm,12mm --scale-to WR15 --start 60GHz --stop 60GHz")
    lengths = [each["length_m"] * 1.872 / 0.148 for each in found["design"]["holes"]]
    assert lengths == pytest.approx([0.019, 0.015, 0.012])


def test_round_holes_are_labelled_and_a_coarse_sweep_claims_no_band(cli):
    ran = cli("calc", *re.sub(r"--hole-length.*?28.4mm", "--hole-diameter 22mm", BACKSHORT).split())
    assert "approximate" in ran.err and "can hide" in ran.err and "Reflects 95 %" not in ran.out


def test_the_stepped_short_reflects_best_at_its_centre(cli):
    sweep = "--start 50GHz --stop 70GHz --points 3"
    found = calculated(cli, f"stepped-short --band WR15 --frequency 60GHz --bar-height 1.7mm --thin-height 1mm {sweep}")
    low, centre, high = (each["gamma"] for each in found["points"])
    assert max(low, high) < centre


def test_the_microstrips_fixed_fields(cli):
    single = calculated(cli, f"{LINE} --width 1mm --cover 6mm")
    assert single["z_ohm"] == pytest.approx(75.37, abs=0.01) and 3.4**-0.5 < single["velocity_ratio"] < 1
    pair = calculated(cli, f"{LINE} --width 0.33mm --cover 20mm --lines 4 --gap 0.4mm")
    found = [pair[name] for name in ("z_even_ohm", "z_odd_ohm", "velocity_ratio_even", "velocity_ratio_odd")]
    assert found == pytest.approx([96.9, 34.7, 0.5961, 0.6217], rel=2e-3)


def test_a_designed_coupler_has_its_coupling_at_the_centre_of_its_sweep(cli, tmp_path):
    sized = calculated(cli, "microstrip-design --substrate pbn --height 1mm --impedance 50 --coupling 10dB")
    sweep = f"--frequency 4GHz --start 2GHz --stop 6GHz --points 3 --plot {tmp_path}/a.svg"
    low, centre, high = calculated(cli, f"{LINE} --width {sized['width_m']} --gap {sized['gap_m']} {sweep}")["points"]
    assert centre["coupling_db"] == pytest.approx(10, abs=0.03) and low["directivity_db"] > high["directivity_db"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"{BACKSHORT} --stop 7GHz", "--stop: 7 GHz is outside the single-mode band"),
        (f"{BACKSHORT} --hole-width 1mm,2mm", "one for each hole: 3"),
        (f"{BACKSHORT} --load open", "--load: "),
        (f"{LINE} --width 1mm --lines 2", "need their --gap"),
        (f"{LINE} --width 1mm --frequency 99GHz", "--frequency: 99 GHz is outside"),
        ("microstrip-design --substrate pbn --height 1mm --least-d", "needs bounds"),
    ],
)
def test_bad_input_is_refused(cli, command, message):
    ran = cli("calc", *command.split())
    assert ran.code == 1 and message in ran.err and not ran.out


@pytest.mark.parametrize("page", ["backshort.md", "microstrip.md"])
def test_the_python_examples_run(page, capsys):
    [example] = re.findall(r"```python\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.S)
    exec(example, {})
    assert re.search(r"\d\.\d+", capsys.readouterr().out)


def test_a_line_is_registered_predicted_and_checked(tech, tmp_path):
    sizes = "height=1mm+-5um width=1mm+-5um length=20mm+-0.1mm eps_y=9.8+-0.1 launch=0.005"
    dates = f"calibrated=2025-01-01 due=2099-01-01 source={STANDARDS['QS-1'].source}"
    assert "VSWR in 50 Ω" in tech("standard", "add", "ML-1", "kind=microstrip", *f"{sizes} {dates}".split()).out
    points = json.loads(tech("line", "predict", "ML-1", "--start", "1GHz", "--stop", "2GHz", "--json").out)["points"]
    file = tmp_path / "line.s1p"
    file.write_text("# Hz S MA R 50\n" + "".join(f"{each['frequency_hz']} {each['gamma']} 0\n" for each in points))
    swept = tech("line", "check", "ML-1", "--touchstone", file, "--uncertainty", "0.002 k=2")
    assert swept.code == 0 and "above 1 at 0 of 21" in swept.out
    wrong = tech("line", "check", "ML-1", "--frequency", "1GHz", "--vswr", "1.5 +- 0.01 k=2")
    assert wrong.code == 3 and "DISAGREES" in wrong.out
    assert "needs its uncertainty" in tech("line", "check", "ML-1", "--frequency", "1GHz", "--vswr", "1.5").err
