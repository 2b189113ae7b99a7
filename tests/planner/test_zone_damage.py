"""Damaged files of zones end in a result or in one line."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, SQUARE_SITES, degrees, geojson, read
from zone_support import (
    FENCE,
    MIDDLE,
    SQUARE,
    SQUARES,
    floored,
    openair,
    with_zones,
)

from dubins_mtsp.core import InputError

FUZZ_ROUNDS = 150


@pytest.mark.parametrize("name", ["OpenAir", "corners", "walls and a roof", "ED-269", "fleet"])
def test_damaged_text_ends_in_a_result_or_one_line(name):
    random, refusals = np.random.default_rng(0), 0
    arcs = f"AC R\nAL FL65\nV X={openair(MIDDLE)}\nV D=-\nDA 0.1,5,90\n"
    arcs += f"DB {openair((9, 400))},{openair((90, 500))}\nDC .1"
    texts = SQUARES | {
        "OpenAir": SQUARES["OpenAir"] + arcs,
        "fleet": "UAV,speed_kt,radius,flight time\nx,40,9 ft,1h",
    }
    pieces = [
        "",
        "\n",
        " ",
        ",",
        "-",
        "0",
        "9",
        "1e308",
        "nan",
        "S",
        ":",
        "DC",
        "AC ",
        "[]",
        "null",
        "ft",
        "\u0663",
    ]
    for _ in range(FUZZ_ROUNDS):
        parts = re.findall(r"[\d.]+|\w+|\W", texts[name])
        for at in random.integers(len(parts), size=random.integers(1, 4)):
            parts[at] = random.choice(pieces) if random.random() < 0.7 else random.choice(parts)
        Path("own.txt").write_text("".join(parts), encoding="utf-8")
        try:
            read(SQUARE_SITES, **{"fleet" if name == "fleet" else "zones": "own.txt"}, altitude=90)
        except InputError as error:
            refusals += 1
            assert "\n" not in str(error)
    assert 0 < refusals < FUZZ_ROUNDS


def test_damaged_zones_and_plans_never_crash_a_reader():
    random, values = np.random.default_rng(0), [None, "x", -1, 1e308, [], {}, [[]], True]

    def damaged(node):
        if isinstance(node, dict | list) and node and random.random() < 0.85:
            key = list(node if isinstance(node, dict) else range(len(node)))[random.integers(len(node))]
            node[key] = damaged(node[key])
            return node
        return values[random.integers(len(values))]

    zones = geojson(("Polygon", [degrees(*SQUARE)], {}), ("Point", degrees(MIDDLE)[0], {"radius": 50}))
    texts = [
        zones,
        floored(150, "AGL", "M")[0],
        json.dumps(
            {"type": "Point", "coordinates": [8, 47.1], "extent": {"radius": 9}, "layer": {"lower": 5}}
        ),
        json.dumps({"fileType": "Plan", "geoFence": FENCE}),
        (ROOT / "tests/data/plan-v2.json").read_text(),
    ]
    refusals = 0
    for index in range(5 * FUZZ_ROUNDS):
        text = json.dumps(damaged(json.loads(texts[index % 5])))
        try:
            with_zones(text) if index % 5 < 4 else read(text, "plan.json", radius=None)
        except InputError:
            refusals += 1
    assert refusals > 200
