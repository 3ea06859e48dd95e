"""The colours that the page, the QGIS style and the plots share."""

import numpy as np

UNCUT = "#bcc3bd"
UNAVAILABLE = "#e4e3dc"
BROKEN = "#d7191c"
VOLUME = "#3b7ea1"
THINNED = "#d98cb3"
BAND = "#e69f00"
BANDS = (BAND, "#009e73", "#cc79a7")  # where several rules band one output

# Of a comparison. The moves stay apart under red-green and blue-yellow colour blindness.
PLANS = ("#a9b2ad", VOLUME)
MOVES = {
    "earlier": "#0072b2",
    "later": "#f0b323",
    "added": "#56b4e9",
    "dropped": "#26212e",
    "other": "#c44e1a",
}
ALIKE, UNTREATED = "#c9cfca", "#ebeae4"

# Viridis. Its lightness rises steadily, so the order survives colour blindness and a grey print.
_RAMP = ("#440154", "#472d7b", "#3b528b", "#2c728e", "#21918c", "#28ae80", "#5ec962", "#addc30")
_STOPS = np.array([list(bytes.fromhex(colour[1:])) for colour in (*_RAMP, "#fde725")])


def period_colours(periods: int) -> list[str]:
    """A colour for each period, from dark to light."""
    places, known = np.linspace(0.08, 1, periods), np.linspace(0, 1, len(_STOPS))
    channels = np.column_stack([np.interp(places, known, channel) for channel in _STOPS.T])
    return ["#" + colour.tobytes().hex() for colour in channels.round().astype(np.uint8)]
