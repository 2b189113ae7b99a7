"""The point placemarks of a KML file, or of the one inside a KMZ archive."""

import io
import logging
import re
import zipfile
import zlib
from typing import Any

from defusedxml import DefusedXmlException, ElementTree

from ...core.errors import InputError, located
from ...core.helpers.decoding import MAX_BYTES, MAX_NESTING, within_limit
from .numerals import plain_number
from .sites import Sites

_log = logging.getLogger(__name__)


def unzipped(content: bytes) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = [name for name in archive.namelist() if name.lower().endswith(".kml")]
            if not names:
                raise InputError(
                    "this is a workbook or an archive without KML: save a spreadsheet as CSV first"
                )
            with archive.open("doc.kml" if "doc.kml" in names else names[0]) as file:
                return within_limit(file.read(MAX_BYTES + 1))
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise InputError("the archive is damaged or encrypted") from None


def read_kml(text: str) -> Sites:
    sites, depth, placemarks = Sites(geographic=True), 0, 0
    try:
        for event, element in ElementTree.iterparse(io.StringIO(text.lstrip()), ("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > MAX_NESTING:
                raise InputError(f"the XML is nested more than {MAX_NESTING} levels deep")
            if event == "end" and element.tag.rpartition("}")[2] == "Placemark":
                placemarks += 1
                _add_placemark(sites, element, f"placemark {placemarks}")
                element.clear()
    except DefusedXmlException:
        raise InputError("the XML declares entities, which are never expanded: remove its DOCTYPE") from None
    except ElementTree.ParseError as error:
        raise InputError(f"not valid XML: {error}") from None
    if 0 < len(sites.pairs) < placemarks:
        _log.warning("placemarks that are not points are left out: %d", placemarks - len(sites.pairs))
    return sites


def _add_placemark(sites: Sites, placemark: Any, where: str) -> None:
    points = placemark.findall(".//{*}Point")
    if not points:
        return
    with located(where):
        if len(points) > 1:
            raise InputError("it holds several points: give each a placemark of its own")
        written = points[0].findtext("{*}coordinates", "").strip()
        parts = re.split(r"\s*,\s*", written[:200])
        if len(parts) not in (2, 3):
            raise InputError(
                f"expected longitude,latitude or longitude,latitude,altitude, not {written[:60]!r}"
            )
        lon, lat, *_ = map(plain_number, parts)
    own_id = placemark.findtext(".//{*}Data[@name='id']/{*}value") or placemark.findtext(
        ".//{*}SimpleData[@name='id']"
    )
    sites.add(where, lat, lon, own_id or placemark.get("id"), placemark.findtext("{*}name"))
