"""What KML and GML have in common: XML that is read whole, or refused."""

from pathlib import Path
from xml.parsers import expat

from hybrid.model.base.errors import InputError


def parse(path: Path, parser: "expat.XMLParserType") -> None:
    def doctype(*details: object) -> None:
        raise InputError("it has a DOCTYPE, which can point at other files; remove that line")

    parser.buffer_text, parser.StartDoctypeDeclHandler = True, doctype
    try:
        with path.open("rb") as file:
            parser.ParseFile(file)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"it is not valid XML ({error})") from None


def check_root(tag: str, kind: str) -> None:
    if (tag.rpartition(":")[2] in ("kml", "Document", "Folder")) != (kind == "KML"):
        raise InputError(f"it is not {kind}: it starts with <{tag}>")
