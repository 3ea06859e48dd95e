"""Small maps, drawn in metres and saved in any format and coordinate system."""

import json
import zipfile

import numpy as np
import pyogrio.raw
import pyproj
import shapely

from hybrid.io.polygons import measure, read_layer

ALBERS = "EPSG:5070"  # equal-area, in metres
ORIGIN = (-2_100_000.0, 2_750_000.0)  # in Oregon, at 45 degrees north
DRIVERS = {".shp": "ESRI Shapefile", ".gpkg": "GPKG", ".geojson": "GeoJSON", ".gdb": "OpenFileGDB"}


def square(x, y, size=100):
    return shapely.box(x, y, x + size, y + size)


ROW = [square(0, 0), square(100, 0), square(200, 0)]


def placed(shapes, crs=ALBERS):
    step = pyproj.Transformer.from_crs(ALBERS, crs, always_xy=True)
    return shapely.transform(shapes, lambda xy: np.column_stack(step.transform(*(xy + ORIGIN).T)))


def save(path, shapes, columns=None, crs=ALBERS, **options):
    """Write `shapes`, or their WKB, with the coordinates as they are."""
    columns = columns or {"age": np.arange(len(shapes), dtype=np.int32)}
    wkb = [shape if isinstance(shape, bytes) else shapely.to_wkb(shape) for shape in shapes]
    options.setdefault("geometry_type", "Unknown" if path.suffix == ".gpkg" else "MultiPolygon")
    pyogrio.raw.write(
        path,
        np.array(wkb, object),
        [np.array(v, object if isinstance(v[0], str) else None) for v in columns.values()],
        list(columns),
        driver=DRIVERS[path.suffix],
        crs=crs,
        **options,
    )
    return path


def collection(shapes, **members):
    features = [
        {"type": "Feature", "properties": {"name": f"é{k}"}, "geometry": shape.__geo_interface__}
        for k, shape in enumerate(shapes)
    ]
    document = {"type": "FeatureCollection", **members, "features": features}
    return json.dumps(document, ensure_ascii=False)


def zipped(path, folder, inside=""):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in sorted(set(folder.rglob("*")) - {path}):
            archive.write(file, inside + file.relative_to(folder).as_posix())
    return path


def measured(path, crs=None, **options):
    """Measure a file, with its stands named s1, s2, ..."""
    layer = read_layer(path, crs=crs)
    return measure(layer, [f"s{k + 1}" for k in range(len(layer))], **options)


def drawn(folder, shapes, **options):
    path = folder / "drawn.gpkg"
    path.unlink(missing_ok=True)
    return measured(save(path, shapes), **options)
