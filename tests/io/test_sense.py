"""What parses, but cannot be meant, draws the same warning from every command."""

import json
import re

import pytest

from tests.cli.helpers import QUICK, hybrid
from tests.io.files import REST, read, scenario

TABLE = "stand_id,prescription,period,clearcut,volume,carbon\n" + "".join(
    f"{v},rest,{t},0,0,{v + t}\n{v},fell{t},{t},1,{10 * v},0\n" for v in (1, 2, 3) for t in (1, 2)
)
STANDS = "stand_id,area,age,curve\n1,10,40,pine\n2,10,50,pine\n3,10,60,pine\n"
GROWN = {"prescriptions": None, "curves": "curve,age,volume\npine,100,300\nthinned,100,200\n"}
TREATMENTS = "curve,treatment,min_age,clearcut,removes,next_curve\npine,fell,0,yes,,\n"


def limit(*lines):
    return {"rest": REST + "\n".join(['[limits.a]\noutput = "volume"', *lines])}


def plan(line):
    return {"rest": REST.replace("[rules]", f"{line}\n[rules]")}


DOUBTS = {
    "no prescription has a clear-cut": {"prescriptions": re.sub(r"(fell.,.),1", r"\1,0", TABLE)},
    "is empty beside 1 harvest(s), from row 3": {"prescriptions": TABLE.replace("1,1,10", "1,,10")},
    "'Clear-cut' is not marked as a clear-cut in period 1": {
        "prescriptions": TABLE.replace("carbon", "carbon,action").replace(
            "1,1,10,0", "1,0,10,0,Clear-cut"
        )
    },
    "no row for period 3": {"rest": REST.replace("periods = 2", "periods = 3")},
    "limits.a.max can never bind: whatever is done, the volume is never over 60.0": limit(
        "max = 60"
    ),
    "limits.a.min can never bind": limit("min = -1"),
    "limits.a.flow can never bind": limit("flow = [0, inf]"),
    "rules.max_volume can never bind": {"rest": REST + "max_volume = 61"},
    "rules.flow asks for at least 85 times": {"rest": REST + "flow = [85, 115]"},
    "within rules.max_opening": {"rest": REST.replace("2000", "400000")},
    "prices pulp, which is 0 in every period": plan("price = { volume = 1, pulp = 2 }")
    | {"prescriptions": TABLE.replace("carbon", "carbon,pulp")},
    "Stand 2 has an age such as 999": {"stands": STANDS.replace("50", "999")},
    "Some carbon is -9999": {"prescriptions": TABLE.replace("0,0,5", "0,0,-9999")},
    "Treatment 'thin' falls in no period": GROWN
    | {"treatments": TREATMENTS + "pine,thin,300,no,0.3,thinned\n"},
    "'strip' is not marked as a clear-cut": GROWN
    | {"treatments": TREATMENTS + "pine,strip,0,no,1,thinned\n"},
}
SOUND = [
    {},
    limit("max = 59", "min = 0"),
    limit("max = inf"),
    plan("price = { volume = 1, Carbon = 2 }"),
    GROWN | {"treatments": TREATMENTS + "pine,thin,60,no,0.3,thinned\n"},
]
BASE = {"stands": STANDS, "yields": None, "prescriptions": TABLE}


@pytest.mark.parametrize(("words", "changes"), DOUBTS.items(), ids=range(len(DOUBTS)))
def test_each_doubt_is_one_warning(tmp_path, words, changes):
    (warning,) = read(tmp_path, **BASE | changes).warnings
    assert words in warning


@pytest.mark.parametrize("changes", SOUND)
def test_a_sound_scenario_has_none(tmp_path, changes):
    assert read(tmp_path, **BASE | changes).warnings == ()


def test_every_command_shows_it(tmp_path):
    path = scenario(tmp_path, **BASE | {"stands": STANDS.replace("50", "999")})
    assert hybrid("solve", path, *QUICK, "--out", tmp_path / "out").returncode == 0
    shown = [
        (tmp_path / "out/result.json").read_text(),
        hybrid("inspect", path, "--json").stdout,
        hybrid("check", path, tmp_path / "out/schedule.csv", "--json").stdout,
    ]
    assert all(any("such as 999" in w for w in json.loads(text)["warnings"]) for text in shown)
