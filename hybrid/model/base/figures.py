"""Quantities as a reader wants them. Each is rounded once, from its exact value."""

import unicodedata


def amount(number: float) -> str:
    """A quantity with thousands separators, and decimals only while they matter."""
    size = abs(number)
    if 0 < size < 0.01:
        return f"{number:.2g}"
    if size >= 1000:
        return f"{number:,.0f}"
    return f"{number + 0.0:,.2f}".rstrip("0").rstrip(".")


def leads(unit: str | None) -> bool:
    """Whether a unit goes before its figure, as $ and NZ$ do."""
    if not unit or unicodedata.category(unit[-1]) != "Sc":
        return False
    return len(unit) == 1 or (unit[:-1].isalpha() and unit[:-1].isupper())


def with_unit(figure: str, unit: str | None) -> str:
    """Such as '1,200 m3' or '-$40'; the figure alone if there is no unit."""
    if leads(unit):
        return f"{'-' * figure.startswith('-')}{unit}{figure.removeprefix('-')}"
    return f"{figure} {unit}" if unit else figure


def quantity(number: float, unit: str | None) -> str:
    return with_unit(amount(number), unit)


def titled(title: str, unit: str | None) -> str:
    """The title of a column or an axis."""
    return f"{title} ({unit})" if unit else title
