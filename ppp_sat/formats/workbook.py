"""Excel workbooks, through openpyxl."""

import io
import warnings
import zipfile
from itertools import chain
from typing import Any

import openpyxl

from ppp_sat.errors import InputError
from ppp_sat.matrix import one_line


def sheet_as_text(data: bytes, wanted: str | None, max_bytes: int, max_cells: int) -> str:
    """The sheet named, or the only one that holds anything, as tab-separated text with a line for each row."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > max_bytes:
                raise InputError(f"the workbook unpacks to over the limit of {max_bytes:,} bytes; save it as CSV")
            has_formulas = any(b"</f>" in archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        with warnings.catch_warnings(action="ignore"):  # They concern styles, which are not read.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheet = _sheet(book, wanted)
            text = _as_text(sheet, max_cells)
            if has_formulas:
                _refuse_unsaved_formulas(sheet, openpyxl.load_workbook(io.BytesIO(data), read_only=True)[sheet.title])
            return text
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook raises nearly anything.
        raise InputError(f"not a workbook that can be read ({error}); save it as .xlsx or CSV") from error


def _sheet(book: Any, wanted: str | None) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # Some programs declare a wrong size.
    if wanted in sheets:
        return sheets[wanted]
    filled = [title for title, sheet in sheets.items() if any(set(row) - {None} for row in sheet.values)]
    if not filled:
        raise InputError("the workbook is empty; it needs a row for each species")
    if wanted is not None or len(filled) > 1:
        raise InputError(f"choose a sheet with --sheet: {', '.join(map(repr, filled))}")
    return sheets[filled[0]]


def _refuse_unsaved_formulas(values: Any, formulas: Any) -> None:
    """They would pass for unknown cells. One whose saved value is empty text has the type "str"."""
    formulas.reset_dimensions()
    for saved, typed in zip(chain.from_iterable(values.rows), chain.from_iterable(formulas.rows)):
        if typed.data_type == "f" and saved.value is None and saved.data_type != "str":
            raise InputError(f"the formula in {typed.coordinate} has no saved value; open the workbook and save it")


def _as_text(sheet: Any, max_cells: int) -> str:
    lines, width = [], 0
    for row in sheet.values:
        width = max(width, len(row))
        lines.append(("\t".join(map(_field, row)), max(len(row), 1)))
        if len(lines) * max(width, 1) > max_cells:
            raise InputError(f"the sheet is over the limit of {max_cells:,} cells; use part of the data")
    return "\n".join(text + "\t" * (width - fields) for text, fields in lines)


def _field(value: object) -> str:
    text = "" if value is None else one_line(value) if isinstance(value, str) else str(value)
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
