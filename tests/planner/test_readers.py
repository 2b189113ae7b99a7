import json
import zipfile
from pathlib import Path

import numpy as np
import pyproj
import pytest
from support import read, shared

from dubins_mtsp.core import InputError
from dubins_mtsp.core.helpers.decoding import MAX_BYTES
from dubins_mtsp.planner import read_instance
from dubins_mtsp.planner.readers.numerals import degrees

NAMES = ("Base", "Zürich", "Süd")
DEGREES = [[47.3975, 8.5], [47.5, 8.625], [47.25, 8.75]]
CLEAN = "name,lat,lon\nBase,47.3975,8.5\nZürich,47.5,8.625\nSüd,47.25,8.75\n"
PLACEMARKS = "".join(
    f"<Placemark><name>{name}</name><Point><coordinates> {lon},{lat},0 </coordinates></Point></Placemark>"
    for name, (lat, lon) in zip(NAMES, DEGREES, strict=True)
)
KML = f'<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Folder>{PLACEMARKS}</Folder></kml>'
FEATURES = [
    {
        "type": "Feature",
        "properties": {"Name": name},
        "geometry": {"type": "Point", "coordinates": [lon, lat]},
    }
    for name, (lat, lon) in zip(NAMES, DEGREES, strict=True)
]
TSP = "NAME: t\nDIMENSION: 3\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 5 1e1\nEOF\n"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        *(("a.csv", CLEAN.encode(code)) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(("a.csv", CLEAN.replace("\n", end)) for end in ("\r\n", "\r", "\n\n,,\n", ",,\n")),
        ("a.csv", "sep=;\n" + CLEAN.replace(",", ";").replace(".", ",")),
        ("a.tsv", CLEAN.replace(",", "\t")),
        ("a.txt", CLEAN.replace(",", " , ")),
        ("a.csv", 'Survey "north", day 1\n\n' + CLEAN + "# end\n"),
        (
            "a.csv",
            'LON (°),Note,Name,Lat_deg\n8.5,"a,\nb",Base,47.3975\n"8,625",,Zürich,47.5\n8.75,,Süd,47.25',
        ),
        (
            "a.csv",
            "name,lat,lon\nBase,47°23'51\"N,8°30'E\nZürich,N 47 30,E8:37:30\nSüd,47.25° N,8º45\u2032 e",
        ),
        *(("a.kml", KML.encode(code)) for code in ("utf-8", "utf-16")),
        ("a.kml", KML.replace("?>", ' encoding="ISO-8859-1"?>').encode("latin-1")),
        ("a.geojson", json.dumps({"type": "FeatureCollection", "features": FEATURES})),
    ],
)
def test_files_as_people_save_them_read_like_a_clean_one(name, content):
    instance = read(content, name)
    assert instance.ids == instance.names == NAMES
    assert instance.lat_lon == pytest.approx(np.array(DEGREES), abs=1e-12)
    assert instance.headings == "continuous"


def test_an_archive_with_any_byte_damaged_is_read_or_refused():
    with zipfile.ZipFile("whole.kmz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", KML)
    whole = Path("whole.kmz").read_bytes()
    refused = 0
    for position in range(len(whole)):
        for byte in (12, 14, 255):  # the first two name bzip2 and LZMA
            damaged = bytearray(whole)
            damaged[position] = byte
            Path("damaged.kmz").write_bytes(damaged)
            try:
                instance = read_instance("damaged.kmz", radius=1)
            except InputError:
                refused += 1
            else:
                assert instance.ids == NAMES
    assert refused > len(whole)


def test_kmz_and_a_named_encoding():
    with zipfile.ZipFile("a.kmz", "w") as archive:
        archive.writestr("doc.kml", KML)
    assert read_instance("a.kmz", radius=1).ids == NAMES
    assert read("name,x,y\nЩи,0,0\nb,1,1".encode("cp1251"), encoding="cp1251").ids[0] == "Щи"


def test_a_qgroundcontrol_plan_gives_home_and_waypoints(caplog):
    def item(command, lat, lon):
        return {"type": "SimpleItem", "command": command, "frame": 3, "params": [0, 0, 0, None, lat, lon, 50]}

    items = [item(22, 47, 8), item(16, *DEGREES[1]), item(178, 0, 0), item(16, *DEGREES[2])]
    mission = {"plannedHomePosition": [*DEGREES[0], 400], "items": items}
    content = json.dumps({"fileType": "Plan", "mission": mission})
    assert read(content, "a.plan").lat_lon.tolist() == DEGREES
    assert "left out: 2" in caplog.text


@pytest.mark.parametrize(
    ("content", "settings", "point"),
    [
        ("x;y\n0;0\n1,234;2", {}, [1.234, 2]),
        ("x;y\n0;0\n1.234;2.345,5", {}, [1234, 2345.5]),
        ("x;y\n0;0\n1.234;2.5", {}, [1.234, 2.5]),
        ("x;y\n0;0\n1.234;2", {"decimal": "comma"}, [1234, 2]),
        ('x,y\n0,0\n"1,234",2', {"decimal": "point"}, [1234, 2]),
        ("x,y\n0,0\n1.234,\u22122e3", {}, [1.234, -2000]),
        ("x;y\n0;0\n1\u00a0234,5;1'000", {}, [1234.5, 1000]),
    ],
)
def test_decimal_marks_and_thousands(content, settings, point):
    assert read(content, **settings).points[1].tolist() == point


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", "", "empty"),
        ("a.csv", "x,y\n", "no points"),
        ("a.csv", "u,v\n3,4", "no header"),
        ("a.csv", "x,y\n0,0\nnan,1", "line 3: 'nan' is not a number"),
        ("a.csv", "x,y\n0,0\n1e999,1", "line 3: .* finite"),
        ("a.csv", "x,y\n0,0\n\n1,", "line 4: a coordinate is missing"),
        ("a.csv", "x,y\n0,0\n1,5,2,5", "line 3: 4 cells"),
        ("a.csv", "x;y\n0;0\n1.234;2", "line 3: '1.234' is ambiguous"),
        ("a.csv", 'x,y\n0,0\n"1,234",2', "line 3: '1,234' is ambiguous"),
        ("a.csv", "id,x,y\na,1,1\nb,2,2\nTotal,3,3", "line 4: 'Total' looks like a row of totals"),
        ("a.csv", CLEAN.encode() + b"\xff,47,8", "line 5: the text is not valid UTF-8"),
        ("a.csv", "x,y,X\n0,0,0\n1,1,2", "line 3: .* both give the x, and differ"),
        ("a.csv", "id,x,y\na,0,0\na,1,1", "line 3: duplicate id 'a', first used at line 2"),
        ("a.csv", 'x,y,name\n0,0,"a\n1,1,b"\n2,2,c', "line 2: a quotation mark"),
        ("a.csv", "lat,lon\n0,0\n95,0", "line 3: latitude 95"),
        ("a.csv", "lat,lon\n8°E,47°N", "line 2: .* swapped"),
        ("a.csv", "lat,lon\n-8°S,47", "either a sign"),
        ("a.csv", "lat,lon\n8°61',47", "below 60"),
        ("a.csv", "lat,lon\n47d23m51s,8", "seconds or south"),
        ("a.csv", "lat,lon\n0,0\n10,0", "too large"),
        ("a.csv", b"\x89PNG\0\0\x01\xff" * 9, "not a text file"),
        ("a.tsp", TSP.replace(": 3", ": 4"), "DIMENSION is 4, but the file has 3"),
        ("a.tsp", TSP.replace("3 4", "3"), "line 5"),
        ("a.tsp", TSP.replace("EOF", "DEPOT_SECTION\n1\n2\n-1"), "2 depots"),
        ("a.json", "{", "line 1: not valid JSON"),
        ("a.json", "[" * 100 + "]" * 100, "nested"),
        ("a.json", '{"type": "FeatureCollection", "features": [3]}', "feature 1"),
        ("a.json", '{"type": "Point", "coordinates": [NaN, 3]}', "finite"),
        ("a.json", '{"type": "Point", "crs": "a local grid", "coordinates": [1, 3]}', "no EPSG code"),
        ("a.kml", "<a>" * 100, "nested"),
        ("a.kml", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
        ("a.kml", KML[:-3], "not valid XML"),
    ],
)
def test_what_cannot_be_read_safely_is_refused_with_place_and_cause(name, content, message):
    with pytest.raises(InputError, match=message):
        read(content, name)


def test_size_limits():
    with pytest.raises(InputError, match="20 MB"):
        read(" " * (MAX_BYTES + 1))
    with pytest.raises(InputError, match="20,000 targets"):
        read("x,y\n" + "1,1\n" * 30_000)
    with pytest.raises(InputError, match="nested"):
        read("[" * 10**6, "a.json")


@pytest.mark.parametrize(
    ("content", "ids"),
    [
        (TSP.replace("SECTION", "SECTION:"), "123"),
        (TSP.replace("EOF\n", ""), "123"),
        (TSP.replace("1 0 0\n2", "0 0 0\n1").replace("3 5", "2 5"), "012"),
        (TSP.replace("EOF", "DEPOT_SECTION\n 2\n -1\nEOF"), "213"),
    ],
)
def test_tsplib_variants(content, ids):
    instance = read(content, "a.tsp")
    assert instance.ids == tuple(ids)
    assert sorted(instance.points.tolist()) == [[0, 0], [3, 4], [5, 10]]


def test_every_tsplib_file_loads_or_is_refused_for_a_stated_reason(caplog):
    loaded = 0
    for path in shared("tsplib").iterdir():
        try:
            if read_instance(path, radius=0).target_count > 0:
                loaded += 1
        except InputError as error:
            assert "no coordinates" in str(error) or "too many" in str(error)
    assert loaded > 90
    assert "GEO coordinates are read as plain x, y" in caplog.text


def test_random_angles_survive_degrees_minutes_and_seconds():
    for value in np.random.default_rng(0).uniform(-180, 180, 300):
        all_minutes, seconds = divmod(round(abs(value) * 3600, 4), 60)
        whole_degrees, minutes = divmod(all_minutes, 60)
        hemisphere = "W" if value < 0 else "E"
        text = f"{whole_degrees:.0f}°{minutes:02.0f}'{seconds:07.4f}\"{hemisphere}"
        assert degrees(text, "EW") == pytest.approx(value, abs=1e-7)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", CLEAN),
        ("a.kml", KML),
        ("a.tsp", TSP),
        ("a.json", json.dumps(FEATURES[0])),
        ("a.txt", "1 0.5 2\n2 3 4.5\n3 1 1\n"),
        ("a.txt", "name x y\nOld Mill 1 2\nb 3 4\n"),
        ("a.txt", "t EUC_2D 3 2\n1 0 0\n2 3 4\n3 5 1\n"),
        ("a.csv", "lat_d,lat_m,NS,lon_d,lon_m,EW\n47,23.5,N,8,30,W\n47,24,N,8,31,W\n"),
        ("a.csv", "wkt\nPOINT (8 47)\nPOINT (8.1 47.2)\n"),
        ("a.txt", "QGC WPL 110\n0 1 0 16 0 0 0 0 47 8 0 1\n1 0 3 16 0 0 0 0 47.1 8 9 1\n"),
        ("a.gpx", '<gpx><wpt lat="47" lon="8"/><wpt lat="47.1" lon="8"/></gpx>'),
        (
            "a.json",
            json.dumps(
                {
                    "fileType": "Plan",
                    "mission": {
                        "plannedHomePosition": [47, 8],
                        "items": [{"type": "S", "command": 16, "frame": 3, "params": [0, 0, 0, 0, 47.1, 8]}],
                    },
                }
            ),
        ),
    ],
)
def test_random_damage_is_read_or_refused_but_never_crashes(name, content):
    random = np.random.default_rng(0)
    harmful_bytes = list(b'0-.,"<>{[:\n e\0\xff')
    refusals = 0
    for _ in range(300):
        damaged = bytearray(content.encode())
        for start in random.integers(len(damaged) - 3, size=2):
            replacement = bytes([random.choice(harmful_bytes)])
            end = start + random.integers(3)
            damaged[start:end] = replacement
        try:
            read(bytes(damaged), name)
        except InputError:
            refusals += 1
    assert refusals > 30


@pytest.mark.parametrize("centre", [(47, 8), (-17, 179.99), (89.99, 20), (-78, -180)])
def test_projected_distances_are_geodesic_anywhere(centre):
    earth = pyproj.Geod(ellps="WGS84")
    random = np.random.default_rng(0)
    centre_lat, centre_lon = centre
    bearings = random.uniform(0, 360, 20)
    distances = random.uniform(0, 2e4, 20)
    lon, lat, _ = earth.fwd([centre_lon] * 20, [centre_lat] * 20, bearings, distances)

    instance = read_instance(np.column_stack([lat, lon]), radius=50, geographic=True)
    steps = np.diff(instance.points, axis=0)
    _, _, geodesic = earth.inv(lon[1:], lat[1:], lon[:-1], lat[:-1])
    assert np.hypot(*steps.T) == pytest.approx(geodesic, rel=1e-5)


def test_settings_for_aircraft():
    instance = read(CLEAN, radius=None, speed=18, bank=45, launch_bearing=350, depot="Süd")
    assert (instance.radius, instance.depot_heading_deg) == pytest.approx((18**2 / 9.80665, 100))
    assert instance.ids == ("Süd", "Base", "Zürich")
    assert instance.points[0].tolist() == [0, 0]
    assert instance.points[1, 0] < 0 < instance.points[1, 1]
