"""What programs can depend on, as plain data.

To record a release, run this file with that release installed: `python surface.py > NAME.json`.
"""

import argparse
import dataclasses
import inspect
import json
from contextlib import suppress
from typing import get_args, get_type_hints
from unittest import mock

import hybrid
from hybrid.cli import arguments


def parameters(function):
    """Each one as its name, how it is passed, and its default if it has one."""
    return [
        [p.name, p.kind.name, *[repr(p.default)] * (p.default is not p.empty)]
        for p in inspect.signature(function).parameters.values()
    ]


def names():
    """The public names, and the classes of what they return, with the members of each class."""
    held = get_type_hints(hybrid.Result)
    parts = [get_args(held[name])[0] for name in ("periods", "trace", "warm_start", "rule_costs")]
    parts.append(get_type_hints(hybrid.inspect)["return"])
    public = {name: getattr(hybrid, name) for name in hybrid.__all__}
    public |= {part.__name__: part for part in parts}
    found = {}
    for name, thing in public.items():
        found[name] = parameters(thing.__init__ if inspect.isclass(thing) else thing)
        if dataclasses.is_dataclass(thing):
            found |= {f"{name}.{field.name}": [] for field in dataclasses.fields(thing)}
        for member in dir(thing) if inspect.isclass(thing) else ():
            if not member.startswith("_"):
                value = getattr(thing, member)
                called = inspect.isfunction(value) or inspect.ismethod(value)
                found[f"{name}.{member}"] = parameters(value) if called else []
    return found


def flags():
    """Each argument of each command: how many values it takes, its default and its choices."""
    seen = []
    with (
        mock.patch.object(argparse.ArgumentParser, "parse_args", lambda top, _: seen.append(top)),
        mock.patch.object(argparse.ArgumentParser, "format_help", lambda _: ""),
        suppress(SystemExit),
    ):
        arguments.parse([])
    (commands,) = (action.choices for action in seen[0]._actions if action.choices)
    found = {}
    for command, parser in {"": seen[0], **commands}.items():
        places = iter(range(1, 99))
        for action in parser._actions:
            for flag in action.option_strings or [f"#{next(places)}"]:
                found[f"{command} {flag}".strip()] = {
                    "values": action.nargs,
                    "default": str(action.default),
                    "required": action.required,
                    "choices": [*action.choices] if action.choices else None,
                }
    return found


if __name__ == "__main__":
    parts = {"names": names(), "flags": flags()}
    lines = {
        k: [f"  {json.dumps(n)}: {json.dumps(v)}" for n, v in p.items()] for k, p in parts.items()
    }
    print("{" + ",\n".join(f'"{k}": {{\n' + ",\n".join(v) + "\n}" for k, v in lines.items()) + "}")
