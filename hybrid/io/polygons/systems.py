"""Which coordinate system a map is in."""

import re

import pyproj

from hybrid.model.base.errors import OpenQuestion

LOCAL = "local"  # the value of forest.crs for a survey grid that is true to scale


def ask_for_crs(cause: str, likely: str = "EPSG:26910") -> OpenQuestion:
    advice = f'set forest.crs to the system of its coordinates, such as "{likely}"'
    return OpenQuestion(f"{cause}; {advice}", key="crs", choices=[likely])


def settle_crs(stated: str, given: str | int | None) -> tuple[str, list[str]]:
    """The system to use, in a form that GDAL takes too, and a note if it is in doubt."""
    own = _parse(stated)
    if given is None:
        if own is None:
            lack = f"its coordinate system {stated[:60]!r} is unknown"
            raise ask_for_crs(lack if stated else "it has no coordinate system")
        return _portable(own), [_local_warning(own)] if own.is_engineering else []
    if str(given).strip().casefold() == LOCAL:
        axis = own.axis_info[0] if own and not own.is_geographic else None
        unit = f'"{axis.unit_name}",{axis.unit_conversion_factor!r}' if axis else '"metre",1'
        given = f'LOCAL_CS["Local grid",UNIT[{unit}]]'
    if (chosen := _parse(given)) is None:
        raise ask_for_crs(f"forest.crs {given!r} is not a known coordinate system")
    # WGS 84 is what GeoJSON is taken to be when it says nothing, so overruling it is routine.
    routine = own is None or stated == "EPSG:4326" or own.is_engineering
    if routine or own is None or own.equals(chosen, ignore_axis_order=True):
        return _portable(chosen), []
    return _portable(chosen), [
        f"forest.crs ({chosen.name}) is used in place of its own {own.name}."
    ]


def namesake(local: pyproj.CRS) -> str | None:
    """The code of the projection whose name a local system bears, in EPSG's or Esri's spelling."""

    def letters(name: str) -> str:
        return re.sub(r"[\W_]+", "", name.casefold())

    known = _parse(local.name) if re.fullmatch(r"[\w /().,-]{5,100}", local.name) else None
    if known is None or not known.is_projected or not (code := known.to_authority()):
        return None
    try:
        esri = known.to_wkt("WKT1_ESRI").split('"')[1]
    except pyproj.exceptions.CRSError:
        esri = ""
    return ":".join(code) if letters(local.name) in map(letters, (known.name, esri)) else None


def _local_warning(own: pyproj.CRS) -> str:
    return (
        f"its coordinate system {own.name!r} is a local one, so coordinates are taken as true "
        f'lengths ({own.axis_info[0].unit_name}). If they are, set forest.crs = "{LOCAL}"; if not, '
        f'name their system there, such as "{namesake(own) or "EPSG:26910"}".'
    )


def _portable(system: pyproj.CRS) -> str:
    """pyproj knows a system by more spellings than GDAL does."""
    known = re.fullmatch(r"EPSG:\d+|\w+\[.*\]\s*", system.srs, re.DOTALL)
    return system.srs if known else system.to_wkt()


def _parse(description: str | int) -> pyproj.CRS | None:
    if isinstance(description, str) and description.strip().isdigit():
        description = f"EPSG:{description.strip()}"
    try:
        system = pyproj.CRS.from_user_input(description)
    except pyproj.exceptions.CRSError:
        return None
    # A GeoPackage must have some system, and so has stand-ins named "Undefined ... SRS".
    return None if system.name.lower().startswith("undefined") else system
