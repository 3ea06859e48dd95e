"""A program written against a release keeps working. Each release*/surface.json records one."""

import json
from pathlib import Path

import pytest

import hybrid
from tests.promises.surface import flags, names

RELEASES = sorted(Path(__file__).parent.glob("release*"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def released(request):
    return json.loads((request.param / "surface.json").read_text())


def broken_calls(then, now):
    """How a call that fitted the parameters `then` could fail, or change, with those `now`."""
    by_name = {name: rest for name, *rest in now}
    for place, (name, kind, *default) in enumerate(then):
        if name not in by_name:
            yield f"{name} is gone"
        elif kind != "KEYWORD_ONLY" and [row[:2] for row in now[place : place + 1]] != [
            [name, kind]
        ]:
            yield f"{name} has moved"
        elif default and by_name[name][1:] != default:
            yield f"{name} has another default"
    for name, kind, *default in now:
        if name not in [row[0] for row in then] and not default and not kind.startswith("VAR_"):
            yield f"{name} is new, and required"


def test_each_kind_of_break_is_seen():
    a, b = ["a", "POSITIONAL_OR_KEYWORD"], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert not [*broken_calls([a, b], [a, b, ["c", "KEYWORD_ONLY", "0"]])]
    for now in ([a], [b, a], [a, [*b[:2], "2"]], [a, b, ["c", "KEYWORD_ONLY"]]):
        assert [*broken_calls([a, b], now)]


def test_names_members_and_arguments(released):
    now = names()
    assert not released["names"].keys() - now.keys()
    broken = {name: [*broken_calls(then, now[name])] for name, then in released["names"].items()}
    assert not {name: faults for name, faults in broken.items() if faults}
    assert issubclass(hybrid.InputError, ValueError) and hybrid.InputError("a").problems == ("a",)


def test_commands_and_flags(released):
    now = flags()
    assert not released["flags"].keys() - now.keys()
    for flag, then in released["flags"].items():
        assert (now[flag]["values"], now[flag]["default"]) == (then["values"], then["default"]), (
            flag
        )
        assert now[flag]["required"] <= then["required"], flag
        choices = now[flag]["choices"]
        assert choices is None or set(then["choices"] or [None]) <= set(choices), flag
    commands = {flag.split()[0] for flag in released["flags"]}
    new = now.keys() - released["flags"].keys()
    assert not [flag for flag in new if flag.split()[0] in commands and now[flag]["required"]]
