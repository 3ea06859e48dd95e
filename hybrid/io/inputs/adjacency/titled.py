"""The two ends of a pair, as titles such as src_ID and nbr_ID, or from and to, show them."""

import re

from hybrid.io.inputs.identity import Identity
from hybrid.io.tables.headings import Heading, plain
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.vocabulary import (
    ADJACENT,
    COUNT,
    DISTANCE,
    FIRST_WORDS,
    LENGTH,
    NEIGHBOUR,
    NEIGHBOUR_WORDS,
    SECOND_WORDS,
    STAND,
)
from hybrid.model.base.names import flag


def is_measure(title: Heading) -> bool:
    measures = any(role.is_hint(title) for role in (COUNT, DISTANCE, LENGTH))
    return measures and not STAND.is_name(title) and neighbour_subject(title) not in STAND.names


def subject(title: Heading, ends: tuple[str, ...]) -> str | None:
    """What is left of a title without the word for its end; None if it has no such word."""
    words = title.words
    if words and (words[0] in ends or words[-1] in ends):
        return "".join(words[1:] if words[0] in ends else words[:-1])
    rests = (cut(title.name, word) for word in ends for cut in (str.removeprefix, str.removesuffix))
    return next((rest for rest in rests if rest != title.name and rest in STAND.names), None)


def neighbour_subject(title: Heading) -> str | None:
    """As `subject`, for a title that says in so many words that it has neighbours."""
    words = tuple(word for word in title.words if not word.isdecimal())
    bare = Heading(title.title, title.plain, "".join(words), words, "", None, "")
    rest = subject(bare, NEIGHBOUR_WORDS)
    if rest is None:
        joined = re.fullmatch(f"({'|'.join(NEIGHBOUR_WORDS)})(ids|list|s)", bare.name)
        return "" if joined else None
    return "" if rest in ("ids", "list", "to", "stands", "units") else rest


def second_subject(title: Heading) -> str | None:
    rest = neighbour_subject(title)
    return subject(title, SECOND_WORDS) if rest is None else rest


def naming_columns(roles: Roles, identity: Identity) -> list[int]:
    """The free columns that could name stands, by their titles and their cells."""
    titles, sample = roles.headings, roles.table.sample
    return [
        k
        for k in roles.free
        if not is_measure(titles[k]) and identity.fits(_first_names(sample(k), identity))
    ]


def _first_names(cells: list[str], identity: Identity) -> list[str]:
    """Of each cell that may be a list, its first id."""
    return [
        c if identity.knows(c) else re.split(r"[;,| ]", c.lstrip("[({'\""))[0].rstrip("])}'\"")
        for c in cells
    ]


def find_flag(roles: Roles, identity: Identity) -> None:
    """A column `adjacent` lists neighbours, or else says whether two other columns are a pair."""
    table, titles = roles.table, roles.headings
    if ADJACENT.key in roles.stated:
        roles.find(ADJACENT)
        return
    flags = [k for k in roles.named(ADJACENT) if _is_flags(table.cells(k))]
    if len(flags) > 1:  # the neighbours may be stands 0 and 1 alone
        flags = [k for k in flags if not NEIGHBOUR.is_name(titles[k])] or flags
    naming = [k for k in naming_columns(roles, identity) if k not in flags]
    others = [k for k in naming if not roles.is_index(k)]
    seconds = [k for k in naming if second_subject(titles[k]) is not None]
    if len(flags) > 1 or (flags and (seconds or NEIGHBOUR.key in roles.stated)):
        roles.choose(ADJACENT, flags)
    elif flags and len(others) + (STAND.key in roles.stated) > 1:
        unnamed = [k for k in others if not STAND.is_name(titles[k])]
        if len(unnamed) < 2 and identity.fits(table.sample(flags[0])):
            raise roles.rivalry(NEIGHBOUR, [*(unnamed or others[1:]), *flags])
        roles.choose(ADJACENT, flags)


def _is_flags(cells: list[str]) -> bool:
    return any(cells) and all(flag(cell) is not None for cell in set(cells) - {""})


def neighbour_columns(roles: Roles, identity: Identity) -> list[int]:
    """The column of neighbours, or the numbered run of them, that is stated or plainly titled."""
    if NEIGHBOUR.key in roles.stated:
        run = {} if roles.is_stated(NEIGHBOUR) else roles.series(NEIGHBOUR)
        return [*run.values()] or roles.stated_columns(NEIGHBOUR)
    titles, naming = roles.headings, naming_columns(roles, identity)
    has_stand = any(STAND.is_name(titles[k]) and not roles.is_index(k) for k in roles.free)
    subjects = _second_ends(roles, identity, has_stand)
    ids = [k for k, rest in subjects.items() if identity.is_title(rest)]
    paired = [k for k in subjects if k in naming and mates(roles, subjects[k])]
    best_first = (
        [k for k in subjects if plain(NEIGHBOUR.key) in (titles[k].plain, titles[k].stem)],
        [k for k in ids if identity.is_own_title(subjects[k])],
        [k for k in paired if k in ids and neighbour_subject(titles[k]) is None and not has_stand],
        [k for k in ids if k in naming and neighbour_subject(titles[k]) is not None],
        [k for k in ids if k in naming],
        ids,
        paired,
    )
    columns = next(filter(None, best_first), [])
    if len({re.sub(r"[0-9]+", "", titles[k].name) for k in columns}) > 1 and roles.differ(columns):
        raise roles.rivalry(NEIGHBOUR, columns)
    return columns


def _second_ends(roles: Roles, identity: Identity, has_stand: bool) -> dict[int, str]:
    titles = roles.headings
    free = [k for k in roles.free if not is_measure(titles[k])]
    names = {titles[k].name for k in free}
    found = {}
    for k in free:
        rest = neighbour_subject(titles[k])
        if rest is None and (rest := subject(titles[k], SECOND_WORDS)) is not None:
            # n1 and n2 may begin a list. A pair says what it holds, and has no n3.
            counts = titles[k].name in (f"{rest}2", f"{rest}b") and bool(mates(roles, rest))
            goes_on = names & {f"{rest}3", f"{rest}c"}
            if counts and (has_stand or goes_on or not identity.is_title(rest)):
                continue
        if rest is not None:
            found[k] = rest
    return found


def mates(roles: Roles, wanted: str) -> list[int]:
    """The free columns that are the first end for this subject, or as much of it as dBase keeps."""

    def is_wanted(rest: str) -> bool:
        shorter = min(len(rest), len(wanted))
        return rest == wanted or (shorter > 3 and rest[:shorter] == wanted[:shorter])

    titles = roles.headings
    rests = ((k, subject(titles[k], FIRST_WORDS)) for k in roles.free)
    return [k for k, rest in rests if rest is not None and is_wanted(rest)]
