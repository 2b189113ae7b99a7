"""Damaged files of zones end in a result or in one line."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, SQUARE_SITES, degrees, geojson, read
from zone_support import FENCE, MIDDLE, SQUARE, SQUARES, floored, openair, with_zones

from dubins_mtsp.core import InputError

FUZZ_ROUNDS = 150

ARCS = (
    f"AC R\nAL FL65\nV X={openair(MIDDLE)}\nV D=-\nDA 0.1,5,90\n"
    f"DB {openair((9, 400))},{openair((90, 500))}\nDC .1"
)
TEXTS = SQUARES | {
    "OpenAir": SQUARES["OpenAir"] + ARCS,
    "fleet": "UAV,speed_kt,radius,flight time\nx,40,9 ft,1h",
}
WRONG_TOKENS = [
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
WRONG_VALUES = [None, "x", -1, 1e308, [], {}, [[]], True]


def damaged_text(text, random):
    """Replace a few tokens, by wrong ones or by others of the text."""
    tokens = re.findall(r"[\d.]+|\w+|\W", text)
    count = random.integers(1, 4)
    for index in random.integers(len(tokens), size=count):
        replacements = WRONG_TOKENS if random.random() < 0.7 else tokens
        tokens[index] = random.choice(replacements)
    return "".join(tokens)


def damaged_json(node, random):
    """Replace one value, at a random depth."""
    if isinstance(node, dict | list) and node and random.random() < 0.85:
        keys = list(node) if isinstance(node, dict) else range(len(node))
        key = keys[random.integers(len(keys))]
        node[key] = damaged_json(node[key], random)
        return node
    return WRONG_VALUES[random.integers(len(WRONG_VALUES))]


@pytest.mark.parametrize("name", ["OpenAir", "corners", "walls and a roof", "ED-269", "fleet"])
def test_damaged_text_ends_in_a_result_or_one_line(name):
    random = np.random.default_rng(0)
    setting = "fleet" if name == "fleet" else "zones"
    refusals = 0
    for _ in range(FUZZ_ROUNDS):
        Path("own.txt").write_text(damaged_text(TEXTS[name], random), encoding="utf-8")
        try:
            read(SQUARE_SITES, altitude=90, **{setting: "own.txt"})
        except InputError as error:
            refusals += 1
            assert "\n" not in str(error)
    assert 0 < refusals < FUZZ_ROUNDS


def test_damaged_zones_and_plans_never_crash_a_reader():
    def as_plan(text):
        read(text, "plan.json", radius=None)

    features = geojson(("Polygon", [degrees(*SQUARE)], {}), ("Point", degrees(MIDDLE)[0], {"radius": 50}))
    ed318 = {"type": "Point", "coordinates": [8, 47.1], "extent": {"radius": 9}, "layer": {"lower": 5}}
    files = [
        (with_zones, features),
        (with_zones, floored(150, "AGL", "M")["ED-269"]),
        (with_zones, json.dumps(ed318)),
        (with_zones, json.dumps({"fileType": "Plan", "geoFence": FENCE})),
        (as_plan, (ROOT / "tests/data/plan-v2.json").read_text()),
    ]

    random = np.random.default_rng(0)
    refusals = 0
    for _ in range(FUZZ_ROUNDS):
        for reader, text in files:
            document = damaged_json(json.loads(text), random)
            try:
                reader(json.dumps(document))
            except InputError:
                refusals += 1
    assert refusals > 200
