"""Every role that a column can have, and the names by which it is known. No reader has its own."""

import re
from dataclasses import dataclass, replace
from itertools import product

from hybrid.io.tables.headings import Heading, heading, plain
from hybrid.io.tables.numerals import is_missing


@dataclass(frozen=True)
class Role:
    """`key` is the role's name in a scenario, and a column of that name always takes it.

    A column with one of the other `names` takes it if no rival does. `hint` matches the names
    that are only worth suggesting. `steps` are the words for a period or an age, in a table that
    has a column for each.
    """

    key: str
    names: tuple[str, ...] = ()
    hint: str = ""
    steps: tuple[str, ...] = ()

    def also(self, title: object) -> "Role":
        """The role, known by the title that it has among the stands as well."""
        return replace(self, names=(plain(title), *self.names)) if isinstance(title, str) else self

    def is_name(self, title: Heading) -> bool:
        known = (plain(self.key), *self.names)
        return title.plain in known or title.name in known

    def is_hint(self, title: Heading) -> bool:
        return any(name and re.fullmatch(self.hint, name) for name in (title.plain, title.name))


def _joined(*parts: tuple[str, ...]) -> tuple[str, ...]:
    return tuple("".join(words) for words in product(*parts))


_LABELS = ("id", "", "no", "nr", "num", "number", "key", "code", "name")
_PIECES = ("unit", "block", "polygon", "poly", "compartment", "cell", "feature", "parcel")
# Names of an id: those that say it is a stand's, the others, and those that a GIS gives its rows.
STAND_WORDS = _joined(("stand",), _LABELS)
PIECE_WORDS = _joined(_PIECES, _LABELS)
ROW_WORDS = ("id", "objectid", "fid", "oid", "ogcfid", "gid", "index", "row", "unnamed0", "")

_PERIOD_STEPS = ("", "period", "per", "p", "t", "x")
YEAR_STEPS = ("year", "yr", "y")
_AGE_STEPS = ("", "age", "a", "x", "years", *YEAR_STEPS)

STAND = Role("stand_id", (*STAND_WORDS, "id", *PIECE_WORDS), r".*id|name|key|code|no|nr")
AREA = Role("area", hint=r"(gis|net|stand|shape)?area.*|(gis)?(ha|hectares?|acres?)")
AGE = Role("age", hint=r"(stand|proj|total|mean)?age(yrs?|years|[0-9]+)?")
CURVE = Role(
    "curve",
    hint=r"(yield)?curve(id|name|[0-9])?|au|analysisunit|yield(id|class)?|stratum"
    r"|si|site(index|class)?",
)
HARVESTABLE = Role("harvestable", hint=r"harvestable?|thlb|operable|managed|available|ifm")
LAST_CUT = Role("last_cut", hint=r"last(cut|harvest).*")
GREENUP = Role("greenup", hint=r"greenup.*")
PAST_CUTS = Role("past_cuts")

NEIGHBOUR = Role("neighbour_id", _joined(("neighbour", "neighbor"), ("", "s", "id", "ids")))
ADJACENT = Role(
    "adjacent",
    (
        *_joined(("", "is", "are"), ("adjacent", "adj", "neighbour", "neighbor", "touching")),
        *("adjacency", "neighbours", "neighbors", "touches", "touch", "connected"),
    ),
)
DISTANCE = Role("distance", hint=r".*dist(ance)?|gap")
LENGTH = Role("length", hint=r".*(length|len|perimeter|area)|(shared)?(border|boundary|edge)")
COUNT = Role("count", hint=r".*(count|number|num)|(n|num|no|number)(of)?(neigh|adj|nbr).*|n")
# The words that tell the two stands of a pair apart, at either end of a title.
NEIGHBOUR_WORDS = (
    *_joined(("neighbour", "neighbor"), ("", "s", "ing")),
    *("adjacent", "adjacency", "adjacencies", "adjoining", "adj", "nbr", "nbrs"),
)
FIRST_WORDS = ("src", "source", "from", "focal", "in", "input", "left", "first", "a", "i", "1")
SECOND_WORDS = ("nbr", "target", "to", "other", "near", "join", "right", "second", "b", "j", "2")

PERIOD = Role("period", ("harvestperiod", "cutperiod"))
YEAR = Role("year", ("harvestyear", "cutyear", "calendaryear"))
VOLUME = Role("volume", ("vol", "yield", "v"), steps=_PERIOD_STEPS)
VALUE = Role("value", ("val", "npv", "profit"), steps=_PERIOD_STEPS)
ACTION = Role("action")
LAST_PERIOD, LAST_YEAR = Role("last_period"), Role("last_year")  # of a lock's range
LOCK_ZONE = Role("zone")

CURVE_NAME = replace(CURVE, names=("curveid", "curvename", "yieldcurve"))
CURVE_AGE = Role("age", ("years", "standage", "totalage", "x"))
CURVE_VOLUME = Role("volume", ("vol", "yield", "v", "y"), steps=_AGE_STEPS)

NEXT_CURVE = Role("next_curve", hint=r"(next|to|new|target|regen).*curve")
PRESCRIPTION = Role(
    "prescription",
    _joined(
        ("prescription", "schedule", "alternative", "regime", "rx", "mgmt", "management", "case"),
        ("", "id", "no", "nr", "name"),
    ),
    r"alt(no)?|(treatment)?program(me)?|policy|scenario|option|path",
)
CLEARCUT = Role("clearcut", ("isclearcut", "clearfell"), r".*(clear|final|fell|regen).*")
_DEEDS = _joined(("action", "treatment", "operation", "activity"), ("", "s", "name"))
ACTION_NAME = Role("action", (*_DEEDS, "activities"), r".*(treat|action|event).*")
TREATMENT = replace(ACTION_NAME, key="treatment")
REMOVAL_CODE = Role("removal_code", ("rmvcode",))  # 1 and 2 mark the rows before and after a cut
OUTPUTS = Role("outputs")
STOCKS = Role("stocks")  # the outputs that stand at a time, and are not added up over it
REMOVED = Role("removed")  # what a harvest takes of a stock that is stated as before it
MIN_AGE, MAX_AGE = Role("min_age", ("agemin",)), Role("max_age", ("agemax",))
REMOVES, NEXT_AGE, COST = Role("removes"), Role("next_age"), Role("cost")
FORCED = Role("forced")
# Only ever suggestions:
CLEARCUT_WORDS = r"clear|final|fell|regeneration.?(cut|harv)|kahl|slutav|avohak|coupe.?rase"
CLEARCUT_NAME = re.compile(r"clear.?(cut|fell)|final.?(fell|harvest)", re.IGNORECASE)
STOCK_WORDS = r"stock|standing|inventory|vorrat"
_NO_ACTION = re.compile(r"0|(do|no)?[ _-]?(nothing|action|treatment|grow)", re.IGNORECASE)
INITIAL_STATE = re.compile(r"(initial|start(ing)?|current)[ _-]?state|initial", re.IGNORECASE)

# The keys of a section that give no column a role.
REFERS_TO = "refers_to"  # the column of the stands by which a table names them
IGNORE, UNITS, WHERE = "ignore", "units", "where"
FILTERED = ("yields", "curves", "treatments", "prescriptions")  # the tables that have `where`

# The roles of each table. Their keys are those of its section in a scenario.
TABLES = {
    "stands": (STAND, AREA, AGE, CURVE, HARVESTABLE, LAST_CUT, GREENUP, NEXT_CURVE, PAST_CUTS),
    "attributes": (STAND,),
    "adjacency": (STAND, NEIGHBOUR, ADJACENT, DISTANCE, LENGTH),
    "yields": (STAND, PERIOD, YEAR, VOLUME, VALUE),
    "curves": (CURVE_NAME, CURVE_AGE, CURVE_VOLUME),
    "treatments": (
        *(CURVE_NAME, TREATMENT, MIN_AGE, MAX_AGE, CLEARCUT, REMOVES, NEXT_CURVE, NEXT_AGE, COST),
        *(FORCED, OUTPUTS),
        *(STAND, PRESCRIPTION, PERIOD, YEAR),  # beside a table of prescriptions
    ),
    "prescriptions": (
        *(STAND, PRESCRIPTION, PERIOD, YEAR, CLEARCUT, ACTION_NAME, REMOVAL_CODE),
        *(VOLUME, VALUE, OUTPUTS, STOCKS, REMOVED),
    ),
    "locks": (STAND, LOCK_ZONE, PERIOD, YEAR, LAST_PERIOD, LAST_YEAR, ACTION, PRESCRIPTION),
    "schedule": (STAND, PERIOD, YEAR, PRESCRIPTION, ACTION_NAME),
    "actual": (STAND, PERIOD, YEAR, ACTION_NAME),
}

TOTALS = re.compile(
    r"(grand|sub)?[ -]?(totals?|totalt|totale|totaal|sum|summa|summe|suma|soma|somme|gesamt"
    r"|insgesamt|yhteensä|ialt|razem|celkem|toplam|итого|всего|合計|合计)",
    re.IGNORECASE,
)
SUMMARIES = re.compile(
    rf"{TOTALS.pattern}|mean|average|avg|median|count|min(imum)?|max(imum)?|mittelwert|medel|moyenne",
    re.IGNORECASE,
)


def section_of(table: str) -> str:
    """The section of a scenario that names the columns of a table."""
    return "forest.columns" if table == "stands" else f"columns.{table}"


def is_idle(action: str) -> bool:
    """Whether an action is a word for none."""
    return is_missing(action) or _NO_ACTION.fullmatch(action) is not None


def is_summary(cell: str) -> bool:
    """Whether a cell has a word such as Total or Mean at either end."""
    words = re.findall(r"[^\W\d_]+", cell[:100])
    return bool(words) and any(map(SUMMARIES.fullmatch, (words[0], words[-1], cell)))


def is_total_label(cell: str) -> bool:
    """Whether a cell is such as Mean or North total, and could hardly be a mistyped id."""
    if not is_summary(cell):
        return False
    name = heading(cell).name.removesuffix("area")
    return "total" in name or SUMMARIES.fullmatch(name) is not None
