"""The colours of vehicles and methods, shared by pictures, reports and exports."""

# Colour-blind readers can tell Okabe and Ito's colours apart, so those come first.
_OKABE_ITO = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_COLOURS = (*_OKABE_ITO, "#6a3d9a", "#8c564b", "#6b8e23", "#555555")
ZONE_COLOURS = {"keep-out": "#c62828", "keep-in": "#37474f"}
RANGE_COLOUR = "#78909c"
EARLIER_COLOUR = "#8b959e"
AREA_COLOUR = "#7cb342"
UNMAPPED_COLOUR = "#fbc02d"


def colour(index: int) -> str:
    """Return the colour of a vehicle or a method. After the last, they begin again."""
    return _COLOURS[index % len(_COLOURS)]
