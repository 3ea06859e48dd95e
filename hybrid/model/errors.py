"""The one error that bad input raises."""

from collections.abc import Iterable, Sequence


class InputError(ValueError):
    """Input that cannot be used. Each of `problems` names a place and a cause."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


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
