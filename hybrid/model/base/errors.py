"""The one error that bad input raises."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager


class InputError(ValueError):
    """Input that cannot be used. Each of `problems` names a place and a cause."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class OpenQuestion(InputError):
    """Input that the scenario's `key` would make usable. The likeliest of `choices` is first."""

    def __init__(self, *problems: str, key: str = "", choices: Sequence[str] = ()) -> None:
        super().__init__(*problems)
        self.key, self.choices = key, choices


@contextmanager
def naming(path: object) -> Iterator[None]:
    """Put the name of a file before each fault that is raised in reading it."""
    try:
        yield
    except InputError as error:
        named = (f"{path}{',' if p.startswith('row ') else ':'} {p}" for p in error.problems)
        error.args = error.problems = tuple(named)
        raise
    except MemoryError:
        raise InputError(f"{path}: it needs more memory than the machine has free") from None
    except OSError as error:
        raise InputError(f"{path}: it cannot be read: {error.strerror or error}") from None


def refuse(problems: Iterable[str]) -> None:
    """Raise all of `problems` at once, if there are any."""
    if found := tuple(problems):
        raise InputError(*found)


def listing(names: Sequence[object], most: int = 8) -> str:
    """Names for a sentence: '12, 13 and 19', cut short after `most`."""
    words = [str(name) for name in names[:most]]
    if len(names) > most:
        words.append(f"{len(names) - most:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def suggestion(name: str, known: Iterable[str]) -> str:
    """'did you mean ...? ', with the nearest of the `known` names in any letter case, if any."""
    folded = {other.casefold(): other for other in known}
    near = difflib.get_close_matches(name.casefold(), folded, 1, 0.5)
    return f"did you mean {folded[near[0]]!r}? " if near else ""


def among(name: str, known: Sequence[str], plural: str) -> str:
    """What to say after an unknown name: the nearest known one, and the others."""
    hint = suggestion(name, known)
    return f"{hint}{'The' if hint else 'the'} {plural} are {listing(known, 30) or 'none'}"
