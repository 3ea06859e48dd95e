"""The settings that a sweep varies, and the runs that they make."""

import hashlib
import itertools
import json
import math
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from hybrid.io.scenario.settings import parse_override
from hybrid.model.base.errors import InputError, refuse

MAX_RUNS = 100_000


@dataclass(frozen=True)
class Choice:
    """One value of a varied key, and the way it was written."""

    text: str
    value: object


@dataclass(frozen=True)
class Axis:
    key: str
    choices: tuple[Choice, ...]


@dataclass(frozen=True)
class Run:
    choices: Mapping[str, Choice]
    seed: int

    @property
    def overrides(self) -> dict[str, object]:
        return {key: choice.value for key, choice in self.choices.items()}

    @property
    def settings(self) -> list[str]:
        """The choices as --set takes them."""
        return [f"{key}={choice.text}" for key, choice in self.choices.items()]

    @property
    def folder(self) -> str:
        """A name that is safe on any file system, and the same in any sweep that has this run."""
        chosen = sorted(self.overrides.items())
        words = "_".join(f"{key.rpartition('.')[2]}-{value}" for key, value in chosen)
        label = re.sub(r"[^a-z0-9_.]+", "-", words.lower())[:60].strip("-._")
        return f"{label}_seed-{self.seed}_{digest(chosen)[:8]}"


def digest(facts: object) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode()).hexdigest()


def parse_axis(text: str) -> Axis:
    """KEY=A,B,C, where commas inside a TOML list, table or string do not separate values."""
    key, equals, values = text.partition("=")
    if not equals:
        raise InputError(f"--vary {text}: write KEY=A,B,C, such as rules.greenup=1,2,3")
    choices: list[Choice] = []
    for written in _split(values, text):
        key, value = parse_override(f"{key}={written}")
        if any(value == choice.value for choice in choices):
            raise InputError(f"--vary {text}: {written} is listed twice")
        choices.append(Choice(written, value))
    return Axis(key, tuple(choices))


def combine(axes: Sequence[Axis], seeds: range, fixed: Collection[str] = ()) -> list[Run]:
    """Every combination, with every seed. `fixed` holds the keys that --set gives."""
    keys = [axis.key for axis in axes]
    refuse(
        f"{key} is given more than once by --vary and --set"
        for key in dict.fromkeys(keys)
        if keys.count(key) > 1 or key in fixed
    )
    count = math.prod(len(axis.choices) for axis in axes) * (seeds.stop - seeds.start)
    if count > MAX_RUNS:
        raise InputError(f"this sweep has {count:,} runs; the limit is {MAX_RUNS:,}")
    return [
        Run(dict(zip(keys, chosen, strict=True)), seed)
        for chosen in itertools.product(*(axis.choices for axis in axes))
        for seed in seeds
    ]


def _split(values: str, whole: str) -> Iterator[str]:
    pieces = iter(values.split(","))
    for piece in pieces:
        if not piece.strip():
            raise InputError(f"--vary {whole}: a value is missing")
        while piece.lstrip()[0] in "[{\"'" and not _is_toml(piece):
            following = next(pieces, None)
            if following is None:
                raise InputError(f"--vary {whole}: {piece.strip()} is not a complete TOML value")
            piece += f",{following}"
        yield piece.strip()


def _is_toml(text: str) -> bool:
    try:
        tomllib.loads(f"value = {text}")
    except tomllib.TOMLDecodeError:
        return False
    return True
