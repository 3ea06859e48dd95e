"""Files whose columns have titles and types, so that neither has to be guessed.

They are known by their first bytes, since programs give them all sorts of endings.
"""

from contextlib import suppress
from os import PathLike
from pathlib import Path

from hybrid.model.base.errors import InputError

SQLITE = (".db", ".db3", ".sqlite", ".sqlite3")
PARQUET = (".parquet", ".pq")
# After a database's whole name. They hold edits that a program has saved, or is still making.
JOURNALS = ("-wal", "-journal")


def is_sqlite(path: str | PathLike[str]) -> bool:
    return _start(path) == b"SQLite format 3\0"


def is_parquet(path: str | PathLike[str]) -> bool:
    """A text may start with PAR1 too, but has no control character after it."""
    start = _start(path)
    return start[:4] in (b"PAR1", b"PARE") and not start[4:].decode("latin-1")[:1].isprintable()


def check_whole(path: Path) -> None:
    """SQLite takes the missing end of a page for zeros, and so for empty cells."""
    page = int.from_bytes(_start(path, 18)[16:], "big")
    if path.stat().st_size % (65_536 if page < 2 else page):
        raise InputError("this SQLite database is cut short; copy or export it again")


def keeps_log(path: Path) -> bool:
    """Whether an SQLite file is set to keep a write-ahead log."""
    return _start(path, 19)[18:] == b"\2"


def journals(path: Path) -> dict[str, Path]:
    """The journals of an SQLite file that have anything in them, by their endings."""
    found = {}
    for ending in JOURNALS if is_sqlite(path) else ():
        with suppress(OSError):
            if (journal := Path(f"{path.resolve()}{ending}")).stat().st_size:
                found[ending] = journal
    return found


def _start(path: str | PathLike[str], size: int = 16) -> bytes:
    with suppress(OSError, ValueError):
        if Path(path).is_file():  # opening a pipe would wait
            with open(path, "rb") as file:
                return file.read(size)
    return b""
