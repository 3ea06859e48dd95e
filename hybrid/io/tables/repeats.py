"""Advice on rows that seem to be duplicates."""

from collections.abc import Callable, Sequence

from hybrid.io.tables.numerals import is_number
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.vocabulary import Role


def telling_apart(roles: Roles, keys: Sequence[object], role_for: Callable[[int], Role]) -> str:
    """If rows share a key, name a further column that may be part of the name in some role."""
    table = roles.table
    for k in roles.free if len(set(keys)) < len(keys) else ():
        cells = table.cells(k)
        is_class = all(cells) and not any("." in c and is_number(c) for c in table.sample(k))
        few = is_class and len(set(cells)) < len(cells)
        if few and len(set(zip(keys, cells, strict=True))) == len(keys):
            role, title = role_for(k), roles.titles([k])
            line = roles.line(**{role.key: [*map(roles.mention, [k, *roles.parts(role)])]})
            return f"; {title} tells the rows apart. If it is part of a name, write {line}"
    return ""
