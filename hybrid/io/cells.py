"""User text in CSV cells, guarded so that a spreadsheet does not run it."""

import re

# Apostrophes before a trigger are guarded too, so that removing one guard is always right.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_SIGNED_NUMBER = re.compile(r"'*[+-](?:[0-9]+(?:\.[0-9]+)?)?")


def as_text(value: str) -> str:
    """`value`, behind an apostrophe if a spreadsheet would take it for a formula."""
    return f"'{value}" if _FORMULA.match(value) and not _SIGNED_NUMBER.fullmatch(value) else value


def unguarded(cell: str) -> str:
    """The inverse of `as_text`."""
    return cell[1:] if cell.startswith("'") and as_text(cell[1:]) == cell else cell
