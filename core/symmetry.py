"""The rotations and reflections of an instance that leave the length of every order as it is."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .errors import whole_number
from .fleet import Base
from .instance import Instance
from .zones import Zone

_MOST_SYMMETRIES = 1024


def symmetric_instances(instance: Instance, count: int) -> Iterator[Instance]:
    """The instance itself and `count - 1` images: each rotation that keeps the grid, with its mirror image.

    Half and quarter turns come first, as they keep the field upright.
    """
    if instance.radius == 0:  # there is no grid to keep
        turns = 4 * math.ceil(whole_number("symmetries", count, 1, _MOST_SYMMETRIES) / 8)
    else:
        turns = len(instance.grid_deg)
        whole_number(f"symmetries, with {turns} headings,", count, 1, 2 * turns)
    steps = sorted(range(turns), key=lambda step: -math.gcd(step, turns))
    images = [(360 * step / turns, is_mirrored) for step in steps for is_mirrored in (False, True)]
    return (_image(instance, *image) if any(image) else instance for image in images[:count])


def _image(instance: Instance, degrees: float, is_mirrored: bool) -> Instance:
    """Mirrored in the x axis if asked, and then turned. The depot stays where it is."""
    sign, origin = -1 if is_mirrored else 1, instance.points[0]
    cosine, sine = (round(part(math.radians(degrees)), 15) for part in (math.cos, math.sin))
    matrix = np.array([[cosine, sine], [-sign * sine, sign * cosine]])

    def moved(places: object) -> np.ndarray:
        return (np.asarray(places) - origin) @ matrix + origin

    def base(old: Base) -> Base:
        x, y = moved((old.x, old.y))
        return replace(old, x=x, y=y, heading_deg=sign * old.heading_deg + degrees)

    def zone(old: Zone) -> Zone:
        if old.circle:
            return replace(old, circle=(*moved(old.circle[:2]), old.circle[2]))
        return replace(old, polygon=moved(old.polygon).tolist())

    return replace(
        instance,
        points=moved(instance.points),
        depot_heading_deg=sign * instance.depot_heading_deg + degrees,
        wind=tuple(instance.wind @ matrix),
        zones=list(map(zone, instance.zones)),
        fleet=[replace(one, start=base(one.start), end=one.end and base(one.end)) for one in instance.fleet],
        lat_lon=None,
    )
