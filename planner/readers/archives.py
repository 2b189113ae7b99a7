"""Zip archives: the files inside, and the sheets of an xlsx workbook as text."""

import csv
import io
import lzma
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

from ...core.errors import InputError
from ...core.helpers.decoding import MAX_BYTES

ZIP = b"PK\x03\x04"  # how one begins
_MOST_ROWS = 2**20
_MOST_PADDED_COLUMNS = 256
_LONGEST_CELL = 1000
# A damaged offset, name or method of compression gets past the library's own checks as one of the others.
_ARCHIVE_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
)


@contextmanager
def _opened(content: bytes) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            yield archive
    except InputError:
        raise
    except _ARCHIVE_ERRORS:
        raise InputError("the archive is damaged or encrypted") from None


def _too_large(what: str) -> InputError:
    return InputError(f"the {what} is too large: the limit is {MAX_BYTES // 2**20} MB after unzipping")


def _check_size(members: list[zipfile.ZipInfo], what: str) -> None:
    # No member is ever read beyond its stated size.
    if sum(member.file_size for member in members) > MAX_BYTES:
        raise _too_large(what)


def is_workbook(content: bytes) -> bool:
    """Tell whether an archive is an xlsx workbook."""
    with _opened(content) as archive:
        return "xl/workbook.xml" in archive.namelist()


def files_in(content: bytes, suffixes: tuple[str, ...]) -> dict[str, bytes]:
    """Return an archive's files with these suffixes, by name, without the shadows that a Mac adds."""
    with _opened(content) as archive:
        members = []
        for member in archive.infolist():
            name = member.filename
            if name.lower().endswith(suffixes) and not name.startswith("__MACOSX"):
                members.append(member)
        _check_size(members, "file")
        return {member.filename: archive.read(member) for member in members}


def kml_in(content: bytes) -> tuple[bytes, list[str]]:
    """Return an archive's main KML file, and a note if there are others."""
    files = files_in(content, (".kml",))
    if not files:
        raise InputError("the archive is no KMZ, Shapefile or xlsx workbook: save it as xlsx or CSV first")
    name = "doc.kml" if "doc.kml" in files else next(iter(files))
    notes = []
    if len(files) > 1:
        notes.append(f"of the archive's {len(files)} KML files, only {name[:60]} is read")
    return files[name], notes


def sheets_in(content: bytes) -> dict[str, str]:
    """Return each sheet that is not empty as CSV, by its title, with the hidden ones last."""
    import openpyxl  # slow to import

    with _opened(content) as archive:
        _check_size(archive.infolist(), "workbook")
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            file = io.BytesIO(content)
            workbook = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            sheets = _sheets_as_csv(workbook)
    except InputError:
        raise
    except Exception as error:  # the library raises whatever its parsers do
        cause = str(error)[:80] or type(error).__name__
        raise InputError(f"the workbook is damaged ({cause})") from None
    if not sheets:
        raise InputError("the workbook is empty")
    return sheets


def _sheets_as_csv(workbook: Any) -> dict[str, str]:
    sheets = {}
    total_length = 0
    for sheet in sorted(workbook.worksheets, key=_is_hidden):
        sheet.reset_dimensions()  # which some programs state wrongly
        text = io.StringIO()
        writer = csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n")
        for row in islice(sheet.iter_rows(values_only=True), _MOST_ROWS):
            cells = map(_cell_text, _without_far_padding(row))
            total_length += writer.writerow(cells)
            if total_length > MAX_BYTES:
                raise _too_large("workbook")
        if text.getvalue().strip('",\n '):
            sheets[sheet.title] = text.getvalue()
    return sheets


def _is_hidden(sheet: Any) -> bool:
    return sheet.sheet_state != "visible"


def _without_far_padding(row: Sequence[object]) -> Sequence[object]:
    # One styled cell can pad a row with thousands of empty ones, which would use up the size limit.
    far_cells = row[_MOST_PADDED_COLUMNS:]
    if far_cells.count(None) == len(far_cells):
        return row[:_MOST_PADDED_COLUMNS]
    return row


def _cell_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        number = repr(value).removesuffix(".0")
        # A fourth decimal shows that the point of 1.234 does not mark thousands.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", number)
    text = str(value)[:_LONGEST_CELL]
    return " ".join(text.split())
