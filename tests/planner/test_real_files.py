"""Files as GIS programs, ground stations, spreadsheets and routing benchmarks write them."""

import io
import json
import zipfile

import numpy as np
import pyproj
import pytest
from support import read, shared, workbook

from dubins_mtsp.core import InputError
from dubins_mtsp.planner import read_instance

NAMES = ("Old Pier", "Mast", "Hut")
DEGREES = [(-33.875, -70.5), (-33.9, -70.525), (-33.85, -70.55)]
PLAIN = [(12.5, 40), (88, 61.5), (47.25, 9)]


def short_id(value):
    """An archive's bytes hold the time, and every worker has to arrive at the same ids."""
    return "bytes" if isinstance(value, bytes) else repr(value)[:40]


def table(header, form, pairs=DEGREES):
    """Return a line in this `form` for each pair.

    Its fields are `n` for the name, `i` for the number, and `a` and `o` for the pair, as in lAt and lOn.
    `A` and `O` are unsigned. `ad`, `am`, `as` and `aM` are degrees, minutes, seconds and decimal minutes.
    """
    lines = [header] if header else []
    for number, (name, pair) in enumerate(zip(NAMES, pairs, strict=True), 1):
        cells = {"n": name, "i": number}
        for key, value in zip("ao", pair, strict=True):
            all_minutes, seconds = divmod(round(abs(value) * 3600), 60)
            whole_degrees, minutes = divmod(all_minutes, 60)
            cells[key] = value
            cells[key.upper()] = abs(value)
            cells[f"{key}d"] = whole_degrees
            cells[f"{key}m"] = minutes
            cells[f"{key}s"] = seconds
            cells[f"{key}M"] = minutes + seconds / 60
        lines.append(form.format(**cells))
    return "\n".join(lines) + "\n"


def waypoints(*items):
    lines = ["QGC WPL 110"]
    for index, (command, lat, lon) in enumerate(items):
        lines.append(f"{index}\t0\t3\t{command}\t0\t0\t0\t0\t{lat}\t{lon}\t50\t1")
    return "\n".join(lines)


def qgc(home, *items, **more):
    entries = []
    for command, lat, lon in items:
        parameters = [0, 0, 0, 0, lat, lon, 50]
        entries.append({"type": "SimpleItem", "command": command, "frame": 3, "params": parameters})
    mission = {"plannedHomePosition": [*home, 0], "items": entries}
    return json.dumps({"fileType": "Plan", "mission": mission, **more})


def geojson(pairs, **more):
    points = [
        {"type": "Feature", "id": 0, "geometry": {"type": "Point", "coordinates": pair}} for pair in pairs
    ]
    return json.dumps({"type": "FeatureCollection", "features": points, **more})


UTM = [pyproj.Proj(proj="utm", zone=19, south=True, ellps="WGS84")(lon, lat) for lat, lon in DEGREES]
HOME, MAST, HUT = DEGREES
GPX = '<gpx xmlns="http://www.topografix.com/GPX/1/0">{}</gpx>'
LAT_LON_HEADERS = (
    "latDeg,lonDeg",
    "ylat,xlong",
    "decimalLatitude,decimalLongitude",
    "stop_lat,stop_lon",
    "GPSLatitude,GPSLongitude",
    "LAT_WGS84,LONG_WGS84",
    "lats,lons",
    "prim_lat_dec,prim_long_dec",
)
UNDER_UNITS = table("Latitude;;Longitude;;floor\nDeg;Min;Deg;Min;", "-{ad};{aM};-{od};{oM};{i}")
SOLOMON_HEAD = "C1\n\nVEHICLE\nNUMBER  CAPACITY\n 4  90\n\nCUSTOMER\nCUST NO.  XCOORD.\n"


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        *((table(f"name,{headers}", "{n},{a},{o}"), {}) for headers in LAT_LON_HEADERS),
        (table("Sites by latitude, longitude\nname,lat,lon\n,deg,deg", "{n},{a},{o}"), {}),
        (table("lat,N/S,lon,E/W", "{A},S,{O},W"), {}),
        (table("lat,,lon,", "{A},south,{o},w"), {}),
        (table("a,lat,b,lon", "S,{A},W,{O}"), {}),
        (table("lat,lon,name,GPSLatitudeRef,lon_dir", "{A},{O},{n},S,W"), {}),
        (table("lat,lon,hemisphere", "{A},{O},SW"), {}),
        (table("Latitude (°S),West longitude", "{A},{O}"), {}),
        (table("lat,lon,facing", "{a},{o},E"), {}),
        (table("lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec", "-{ad},{am},{as},-{od},{om},{os}"), {}),
        (table("latd,latm,lats,latNS,longd,longm,longs,longEW", "{ad},{am},{as},S,{od},{om},{os},W"), {}),
        (table("Lat,Min,Sec,,Lon,Min,Sec,", "{ad}°,{am}',{as},S,{od}°,{om}',{os},W"), {}),
        (UNDER_UNITS.replace(".", ","), {}),
        (table("lat,lon,lat_dms,lon_dms", "{a},{o},{ad} {am} {as} S,{od} {om} {os} W"), {}),
        (table("lat,lon,lat_deg,lat_min,lon_deg,lon_min", "{a},{o},-{ad},{aM},-{od},{oM}"), {}),
        (table("WKT,name", '"POINT ({o} {a})",{n}') + '"LINESTRING (0 0, 1 1)",fence', {}),
        (table("name;geometry", "{n};POINT Z({o} {a} 12)"), {}),
        (table("name,the_geom", "{n},SRID=32719;POINT({a} {o})", UTM), {}),
        (table("name,Lat/Long", '{n},"{a}, {o}"'), {}),
        (table("name,position", "{n},{A}S {O}W"), {}),
        (table("name,position", '{n},"[{o},{a}]"'), {"columns": "lonlat=position"}),
        (table("name lat lon", "{n} {a} {o}"), {}),
        (table("Site name   Lat (deg)   Lon (deg)", "{n:10}  {a}   {o}"), {}),
        (table("X,Y", "{o},{a}"), {"crs": "epsg:4326", "speed": 18}),
        (table("easting,northing,lat,lon", "{a},{o},1,2", UTM), {"crs": "EPSG:32719"}),
        (table("von,bis", "{a},{o}"), {"columns": "lat=VON,lon=bis"}),
        (table("x,y", "{a},{o}"), {"columns": "lat=x,lon=y"}),
        (table("", "{n},{a},{o},80"), {"columns": "name,lat,lon"}),
        (table("", "{i} 80 {A}S {O}W"), {"columns": "lat=3,lon=4"}),
        (table("lat,lon", "{a},{o}") + "0,0\n", {}),
        (geojson(UTM, crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG:6.9:32719"}}), {}),
        (geojson([pair[::-1] for pair in DEGREES], crs={"properties": {"name": "OGC:1.3:CRS84"}}), {}),
        (geojson(UTM, crs="a local grid"), {"crs": 32719}),
        (waypoints((16, *HOME), (22, 0, 0), (16, *MAST), (19, 0, 0), (17, *HUT), (20, 0, 0)), {}),
        (waypoints((16, 0, 0), (16, *HOME), (16, *MAST), (82, *HUT)), {"depot": "1"}),
        (qgc(HOME, (16, 0, 0), (16, *MAST), (17, None, None), (16, *HUT)), {}),
        (GPX.format(table("", '<wpt lat="{a}" lon="{o}"><name>{n}</name></wpt>') + "<trk/>"), {}),
        (GPX.format(table("<rte>", '<rtept lat="{a}" lon="{o}"/>') + "</rte>"), {}),
        (workbook(notes=[["Read me"]], sites=[["Survey"], [], ["lat", "lon"], *DEGREES]), {}),
    ],
    ids=short_id,
)
def test_each_way_of_writing_positions_gives_the_same(content, settings):
    instance = read(content, "sites.txt", **settings)
    assert instance.lat_lon == pytest.approx(np.array(DEGREES), abs=1e-8)
    assert instance.names in (NAMES, ("",) * 3)


@pytest.mark.parametrize(
    ("content", "vehicles"),
    [
        *(
            (table("", form, PLAIN), 3)
            for form in ("{a} {o}", "{a}, {o}", " {i}\t{a}\t{o}", "{i} {a} {o} 7 0", "{n};{a};{o}")
        ),
        (table("3", "{a} {o}", PLAIN).replace(".", ","), 3),
        (table("# id x y", "{i:3} {a:8} {o:8}", PLAIN) + "# 4 0 0\n", 3),
        (table("CustNo,XCoord,YCoord", "{i},{a},{o}", PLAIN), 3),
        (table("X,Y,POINT_X,POINT_Y", "{a},{o},{a:.3e},{o:.2f}", PLAIN), 3),
        (table("t EUC_2D 3  2\n", "{i} {a} {o}", PLAIN) + "EOF", 2),
        (table("t EUC_2D 2 4", "{i}\t{a}\t{o}", PLAIN), 4),
        (table("t EUC_2D 10", "{i} {a} {o}", PLAIN), 10),
        (table("SALESMEN : 5\nNODE_COORD_SECTION", "{i} {a} {o}", PLAIN), 5),
        (table("VEHICLES: 2\nEDGE_WEIGHT_SECTION\n1 2 3\nDISPLAY_DATA_SECTION", "{i} {a} {o}", PLAIN), 2),
        (table(SOLOMON_HEAD, "{i} {a} {o} 0 0 9 1", PLAIN), 4),
        (workbook(only=PLAIN), 3),
    ],
    ids=short_id,
)
def test_plain_lists_and_benchmarks(content, vehicles):
    instance = read(content, "sites.txt", speed=18)
    assert instance.points.tolist() == [list(pair) for pair in PLAIN]
    assert instance.vehicles == vehicles
    assert read(content, "sites.txt", vehicles=7).vehicles == 7


@pytest.mark.parametrize("seed", range(5))
def test_degrees_in_x_and_y_are_refused_beside_metres_and_plain_fields_are_not(seed):
    random = np.random.default_rng(seed)
    unit = random.random((12, 2))

    def written(pairs):
        return "x,y\n" + "\n".join(f"{x:.6f},{y:.6f}" for x, y in pairs)

    for field in (unit, 50 * unit, 1000 * unit, 80 * unit - 40):
        assert read(written(field), speed=18).lat_lon is None
    corner = random.uniform(3, (170, 80)) * random.choice([-1, 1], 2)
    degrees = written(corner + unit * 10.0 ** (seed - 4))
    for settings in ({"speed": 18, "radius": 0}, {"radius": 57}):
        with pytest.raises(InputError, match=r"--crs EPSG:4326 .* --crs none"):
            read(degrees, **settings)
        assert read(degrees, crs="none", **settings).lat_lon is None


@pytest.mark.parametrize(
    ("content", "ids"),
    [
        ("name,x,y\na,0,0\na,1,1\na (2),2,2\n,3,3", ("a", "a (2)", "a (2) (2)", "4")),
        ("id,name,x,y\n0,a,0,0\n0,b,1,1", ("a", "b")),
        ("id,name,x,y\n,a,0,0\n,b,1,1\n7,c,2,2", ("a", "b", "7")),
        ("id,x,y\n1,0,0\n1,1,1\n1,2,2", ("1", "2", "3")),
        ("id,x,y\n0,0,0\n1,1,1\n2,2,2\n1,1,1", ("0", "1", "2")),
        ("id,x,y\n,0,0\n1,1,1", ("1 (2)", "1")),
    ],
)
def test_every_point_gets_an_id_of_its_own(content, ids):
    assert read(content).ids == ids


@pytest.mark.parametrize(
    ("content", "settings", "note"),
    [
        (qgc(HOME, (16, *MAST), geoFence={"breachReturn": [*HUT, 50]}), {}, "return point is not exported"),
        (qgc(HOME, (16, *MAST), (17, 0, 0)), {}, "without a position (0, 0) are left out: 1"),
        (qgc(HOME, (19, *MAST)), {}, "no time spent there: 1"),
        (waypoints((16, *HOME), (16, *MAST), (5000, *HUT)), {}, "return point is not exported"),
        (
            table("CAPACITY: 9\nNODE_COORD_SECTION", "{i} {a} {o}") + "DEMAND_SECTION\n1 0",
            {},
            "CAPACITY, DEMAND",
        ),
        (table("t EUC_2D 3 2", "{i} {a} {o}"), {"vehicles": 4}, "in place of the file's 2"),
        (table("lat,lon,Alt (m),hold_s", "{a},{o},80,5"), {}, "the columns Alt (m), hold_s"),
        (table("x,y", "{o},{a}", UTM), {"crs": "EPSG:32719"}, "outside the area"),
        (table("x,y", "{o},{a}"), {"crs": "EPSG:4248"}, "may be off by"),
        (workbook(one=PLAIN, two=PLAIN), {}, "only 'one' is read"),
    ],
    ids=short_id,
)
def test_what_a_file_asks_for_in_vain_gets_a_note(content, settings, note, caplog):
    read(content, "sites.txt", **settings)
    assert note in caplog.text


def padded(content, size):
    archive = io.BytesIO(content)
    with zipfile.ZipFile(archive, "a", zipfile.ZIP_DEFLATED) as file:
        file.writestr("xl/media/zeros", bytes(size))
    return archive.getvalue()


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        (qgc((0, 0), (16, *MAST)), {}, r"the home position is not set \(0, 0\)"),
        (table("lat,lon\n0,0", "{a},{o}"), {}, "line 2: the depot's position is not set"),
        ("<kml><Placemark><LineString/></Placemark></kml>", {}, r"only lines \(paths\): 1; point placemarks"),
        (GPX.format("<trk/>"), {}, "only recorded tracks"),
        ("<svg/>", {}, "neither KML nor GPX"),
        (table("lat,NS,lon,EW", "{a},N,{o},W"), {}, "negative, but its hemisphere is N"),
        (table("lat,NS,lon,EW", "{A},S,{O},O"), {}, "must be E or W, not 'O'"),
        (table("lat_rad,lon_rad", "0.5,0.{i}"), {}, "no header names"),
        (table("from_lat,from_lon,to_lat,to_lon", "{a},{o},-34,-70"), {}, "choose with --columns"),
        (table("name,position", '{n},"{a}, {o}"'), {}, "latlon=2 or"),
        (table("", "{a} {o} 80"), {}, "3 columns of numbers: name them with --columns"),
        (table("", "{a} {o}"), {"crs": "EPSG:4326"}, "which column is the latitude"),
        (table("id x y z", "{i} {a} {o} 1") + "4 1 2", {}, "line 5: 3 cells"),
        (table("lat,lon", "{a},{o}"), {"crs": "EPSG:32719"}, "does not apply"),
        (table("x,y", "{a},{o}"), {"crs": "EPSG:99"}, "unknown"),
        (table("x,y", "{a},{o}"), {"crs": "EPSG:4978"}, "no position on a map"),
        (geojson(UTM), {}, "feature 1: .* name their system with --crs"),
        (table("x,y", "{a},{o}"), {"columns": "lat=u,lon=v"}, "not all there"),
        (table("x,y", "{a},{o}"), {"columns": "lat=x"}, "needs lat and lon"),
        (geojson(UTM), {"columns": "x,y"}, "is for tables"),
        (table("t EUC_2D 9 2", "{i} {a} {o}"), {}, "says 9 points"),
        (waypoints((16, *HOME)) + "\n1 0 3 16", {}, "line 3: a mission item has 12"),
        (padded(workbook(one=PLAIN), 21 * 2**20), {}, "20 MB"),
        (workbook(one=PLAIN)[:-200], {}, "damaged"),
        (workbook(one=[["x", "y"], [0, 0], ["=A2", 1]]), {}, "sheet 'one': line 3: a coordinate is missing"),
    ],
    ids=short_id,
)
def test_what_cannot_be_guessed_is_refused_without_notes(content, settings, message, caplog):
    with pytest.raises(InputError, match=message):
        read(content, "sites.txt", **settings)
    assert not caplog.text


def test_a_workbooks_numbers_need_no_decimal_mark_and_points_near_null_island_stay():
    rows = [["x", "y"], [0, "0,5"], [1.234, 2]]
    assert read(workbook(one=rows)).points.tolist() == [[0, 0.5], [1.234, 2]]
    assert read("lat,lon\n0,0\n0.1,0.1").target_count == 1


def test_a_workbook_loses_no_column_however_wide_it_is():
    gap = [None] * 300
    rows = [["x", "y", *gap, "range"], [0, 0], [50, 0, *gap, 7], [0, 50, *gap, 9]]
    assert read(workbook(one=rows)).sites.ranges.tolist() == [0, 7, 9]


def test_the_flags_reach_the_reader(cli):
    read(table("e,n", "{a},{o}", UTM), columns="x=1,y=2")
    cli("solve sites.csv --crs EPSG:32719 --columns x=e,y=n --speed 18 --bank 30 --iterations 9 --out a.json")
    assert read_instance("a.json").lat_lon == pytest.approx(np.array(DEGREES), abs=1e-8)


def test_the_reference_cases():
    cases = json.loads(shared("cases/expected.json").read_text())
    refusals = {"xy-degrees": "--crs none", "no-points": "lines", "zero-position": "home position is not set"}
    for name, case in cases.items():
        if name.startswith("_"):
            continue
        path = shared(f"cases/{name}")
        settings = case.get("options", {"radius": 57})
        fault, _, _ = name.rpartition("-")
        if fault in refusals:
            with pytest.raises(InputError, match=refusals[fault]):
                read_instance(path, **settings)
            if "count" not in case:
                continue
            settings["crs"] = "EPSG:4326"
        check_against_case(read_instance(path, **settings), case, name)


def check_against_case(instance, case, name):
    found = {
        "count": len(instance.ids),
        "ids": list(instance.ids),
        "names": list(instance.names),
        "vehicles": instance.vehicles,
        "lat_lon": instance.lat_lon,
        "x_y": instance.points,
    }
    for key in found.keys() & case.keys():
        expected = case[key]
        if key in ("lat_lon", "x_y"):
            expected = pytest.approx(np.array(expected), abs=1e-6)
        assert found[key] == expected, name
    assert len(instance.zones) == (1 if "zones" in case else 0)
