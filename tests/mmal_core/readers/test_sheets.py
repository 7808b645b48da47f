"""Workbooks: their kinds, formats, merged and hidden cells, and formulas."""

import datetime
import pickle
import re
import zipfile

import pytest
from openpyxl.styles import Font

from mmal_core.readers.sheets.cells import make_cell
from mmal_core.readers.sheets.formats import displayed_text
from tests.sheets import NINE, ROWS, SHEETS, models_of, read, refusal, warnings_in, workbook

SHEET_XML = "xl/worksheets/sheet1.xml"


def rewritten(path, member, old, new, target):
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as copy:
        for name in source.namelist():
            data = source.read(name)
            assert name != member or re.search(old, data)
            copy.writestr(name, re.sub(old, new, data) if name == member else data)
    return target


def test_a_workbook_with_a_title_a_margin_and_a_sheet_of_notes_is_read(tmp_path):
    path = workbook(tmp_path, notes=[["call the paint shop"]], plan=[[None, *row] for row in [["Monday"], [], *ROWS]])
    assert models_of(read(tmp_path, path)) == NINE


@pytest.mark.parametrize("suffix", ["xls", "ods"])
@pytest.mark.parametrize("name", ["formats", "filtered", "hidden-col", "merged", "timecells", "two-sheets"])
def test_xls_and_ods_read_like_xlsx(tmp_path, name, suffix):
    (day, table), (expected, xlsx) = (read(tmp_path, SHEETS / f"{name}.{each}") for each in (suffix, "xlsx"))
    assert day == expected
    assert [list(map(displayed_text, row)) for row in table.rows] == [list(map(displayed_text, r)) for r in xlsx.rows]


def test_a_text_file_may_be_called_xls(tmp_path):
    (path := tmp_path / "export.xls").write_text("\r\n".join("\t".join(map(str, row)) for row in ROWS), "utf-16")
    assert models_of(read(tmp_path, path)) == NINE
    path.write_text("<html><table>")
    assert "web page" in refusal(tmp_path, path)


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_a_damaged_workbook_is_refused(tmp_path, suffix):
    (path := tmp_path / f"day.{suffix}").write_bytes((SHEETS / f"merged.{suffix}").read_bytes()[:2000])
    assert f"not a readable {suffix} workbook" in refusal(tmp_path, path)


@pytest.mark.parametrize(
    ("name", "member", "old", "new"),
    [
        ("merged.xlsx", SHEET_XML, rb"</sheetData>", rb'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>\g<0>'),
        (
            "merged.ods",
            "content.xml",
            rb"<table:table-row (?![^>]*rep)",
            rb'\g<0>table:number-rows-repeated="999999999" ',
        ),
    ],
)
def test_a_sheet_that_reaches_too_far_is_refused_before_it_is_built(tmp_path, name, member, old, new):
    assert "limit of 2,000,000 cells" in refusal(tmp_path, rewritten(SHEETS / name, member, old, new, tmp_path / name))


@pytest.mark.parametrize(
    ("name", "member", "root"),
    [("merged.xlsx", SHEET_XML, b"<worksheet"), ("merged.ods", "content.xml", b"<office:document-content")],
)
def test_a_workbook_that_declares_entities_is_refused(tmp_path, name, member, root):
    path = rewritten(SHEETS / name, member, root, b'<!DOCTYPE x [<!ENTITY a "aaaa">]>' + root, tmp_path / name)
    assert "EntitiesForbidden" in refusal(tmp_path, path)


def test_a_sheet_without_references_and_with_a_namespace_prefix_is_read(tmp_path):
    bare = rewritten(SHEETS / "hidden-col.xlsx", SHEET_XML, rb' r="\w+"', b"", tmp_path / "bare.xlsx")
    prefixed = rewritten(bare, SHEET_XML, rb"<(/?)(?=\w)", rb"<\1x:", tmp_path / "prefixed.xlsx")
    declared = rewritten(prefixed, SHEET_XML, rb"xmlns=", b"xmlns:x=", tmp_path / "declared.xlsx")
    assert models_of(read(tmp_path, declared)) == NINE[:2]


def test_a_formula_gives_its_saved_value_unless_a_program_filled_it_with_0(tmp_path):
    def with_value(value):
        return rewritten(SHEETS / "formulas.xlsx", SHEET_XML, rb"<v ?/>|<v></v>", value, tmp_path / "a.xlsx")

    assert read(tmp_path, with_value(b"<v>55</v>"))[0].models[0].times[1] == 55
    assert "without a saved value" in refusal(tmp_path, with_value(b"<v>0</v>"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda sheet: sheet.cell(3, 3, "#DIV/0!"), "row 3, column C ('Weld'): '#DIV/0!' is not a number"),
        (lambda sheet: sheet.cell(3, 3, True), "row 3, column C ('Weld'): 'True' is not a number"),
        (lambda sheet: sheet.cell(3, 2, "=1+2"), "row 3, column B ('Qty'): holds a formula"),
        (lambda sheet: sheet.merge_cells("B2:B3"), "row 3, column B ('Qty'): is merged"),
        (lambda sheet: sheet.merge_cells("C2:D2"), "row 2, column D ('Paint'): is merged"),
    ],
)
def test_a_cell_that_cannot_be_trusted_is_named(tmp_path, change, message):
    assert message in refusal(tmp_path, workbook(tmp_path, change, Plan=ROWS))


def test_a_merged_cell_holds_for_each_of_its_rows(tmp_path):
    def merge(sheet):
        sheet.merge_cells("B2:B3")
        sheet.merge_cells("C2:C3")

    path = workbook(tmp_path, merge, Plan=[["Order", "Model", "Weld"], ["A1", "Van", 70], ["A2"], ["A3", "Car", 50]])
    assert models_of(read(tmp_path, path)) == [("Van", 2, (70,)), ("Car", 1, (50,))]


def test_seconds_that_were_typed_as_hours_and_minutes_stay_seconds(tmp_path):
    def style(sheet):
        for cell in sheet["C"][1:]:
            cell.number_format = "h:mm"

    typed = [[name, units, datetime.time(*divmod(weld, 60)), paint] for name, units, weld, paint in ROWS[1:]]
    assert models_of(read(tmp_path, workbook(tmp_path, style, Plan=[ROWS[0], *typed]))) == NINE


@pytest.mark.parametrize(("number_format", "cause"), [('0.00 "€"', "€"), ("d-mmm", "formatted as dates")])
def test_a_stray_format_loses_no_station(tmp_path, number_format, cause):
    def style(sheet):
        for cell in sheet["D"][1:]:
            cell.number_format = number_format

    assert re.search(rf"column D \('Paint'\): .*{cause}", refusal(tmp_path, workbook(tmp_path, style, Plan=ROWS)))


def test_the_line_file_decides_about_what_is_hidden(tmp_path, caplog):
    assert read(tmp_path, SHEETS / "filtered.xlsx", "hidden: read\nkeep_rows: [{Status: '*'}]")[0].size == 5
    assert read(tmp_path, SHEETS / "filtered.xlsx", "hidden: skip")[0].size == 3
    assert len(read(tmp_path, SHEETS / "hidden-col.xlsx", "columns: {Weld old: time}")[0].stations) == 3
    assert "hidden" not in warnings_in(caplog)


def test_what_is_struck_through_counts_as_hidden(tmp_path, caplog):
    def strike(sheet):
        sheet["A3"].font = sheet["D1"].font = Font(strike=True)

    path = workbook(tmp_path, strike, Plan=ROWS)
    assert models_of(read(tmp_path, path)) == [("Alder", 4, (70,)), ("Cedar", 2, (55,))]
    assert warnings_in(caplog).count("struck through") == 2
    assert models_of(read(tmp_path, path, "hidden: read")) == NINE


@pytest.mark.parametrize(
    ("value", "number_format", "text"),
    [
        (0.255, "0.0%", "25.5%"),
        (2.5, "0", "3"),
        (-1234.5, '#,##0.00 "€";[Red]\\(#,##0.00\\)', "(1,234.50)"),
        (-3, "[$£-809]#,##0", "-£3"),
        (1234, '_($* #,##0.00_);_($* (#,##0.00);_($* "-"??_);_(@_)', "$1,234.00"),
        (12345, "000-000", "012-345"),
        (1.5, 'General" s"', "1.5 s"),
        (0.5, "# ?/?", "0.5"),
        (1e300, "0.00E+00", "1e+300"),
        (datetime.datetime(2026, 3, 2, 14, 5), "d-mmm-yy h:mm AM/PM", "2-Mar-26 2:05 PM"),
        (datetime.date(2026, 3, 2), "[$-407]dddd, mm/dd/yyyy;@", "Monday, 03/02/2026"),
        (datetime.date(2026, 3, 2), "mm-dd-yy", "2026-03-02"),
        (datetime.timedelta(hours=26, seconds=5), "[h]:mm:ss", "26:00:05"),
        (datetime.time(0, 1, 10, 500_000), "mm:ss.0", "01:10.5"),
    ],
)
def test_a_cell_is_displayed_as_a_spreadsheet_displays_it(value, number_format, text):
    assert displayed_text(make_cell(value, number_format)) == text


def test_an_instance_from_a_workbook_can_be_sent_to_a_worker(tmp_path):
    path = workbook(tmp_path, Plan=[["Order", "Model", "Colour", "Weld"], [11, 40, 7, 70], [12, 40, 9, 55]])
    instance = read(tmp_path, path, "objectives: [changes:Colour, setups]")[0]
    assert pickle.loads(pickle.dumps(instance)) == instance
    assert [model.attributes["Colour"] for model in instance.models] == ["7", "9"]
