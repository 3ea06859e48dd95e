"""The one Jinja environment. Everything that it fills in is escaped."""

from functools import cache
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from hybrid.model.base.figures import amount, quantity, titled, with_unit
from hybrid.model.base.thresholds import percent_at_most
from hybrid.report.revision import consequences, extent, work_in_words
from hybrid.report.wording import counted, fixed, stand_ids, years
from hybrid.version import __version__


def render(template: str, **values: object) -> str:
    """Fill in a file of templates/."""
    return _environment().get_template(template).render(values)


def _asset(name: str) -> Markup:
    """One of this package's own scripts, styles or licences, as it stands."""
    return Markup(files("hybrid.report").joinpath(name).read_text(encoding="utf-8"))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("hybrid.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    figures = amount, counted, fixed, percent_at_most, quantity, with_unit
    for wording in (*figures, consequences, extent, work_in_words, stand_ids, titled, years):
        environment.filters[wording.__name__] = wording
    environment.globals.update(asset=_asset, version=__version__)
    return environment
