"""Layouts of tables, and what only workbooks have."""

import datetime
import pickle
import re
import zipfile

import pytest
from openpyxl.styles import Font

from mmal_core import InputError
from mmal_core.readers.sheets.cells import cell_of
from mmal_core.readers.sheets.formats import shown
from tests.sheets import NINE, SHEETS, models_of, read, warnings_in, workbook

ROWS = [["Model", "Qty", "Weld", "Paint"], *([name, units, *times] for name, units, times in NINE)]
BODY = "|Alder,4,70,52|Birch,3,50,68|Cedar,2,55,58"


def rewritten(path, member, old, new, target):
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as copy:
        for name in source.namelist():
            data = source.read(name)
            assert name != member or re.search(old, data)
            copy.writestr(name, re.sub(old, new, data) if name == member else data)
    return target


@pytest.mark.parametrize(
    "text",
    [
        ",Alder,Birch,Cedar|Weld,70,50,55|Paint,52,68,58|Qty,4,3,2",
        "Monday|Jaam,Alder,Birch,Cedar|Menge,4,3,2|Keevitus,70,50,55|Värv,52,68,58",
        "Station,Description,Takt,Alder,Birch,Cedar|10,Weld,60,70,50,55|20,Paint,60,52,68,58|Qty,,,4,3,2",
        "Model,Station,Time,Qty|Alder,10,70,4|Alder,20,52,|Birch,10,50,3|Birch,20,68,3|Cedar,10,55,2|Cedar,20,58,2",
        "Model,Qty,Station times (s),|,,Keevitus,Värv" + BODY,
        ",,Station times (s),|Model,Qty,Keevitus,Värv" + BODY,
        "Model,Qty,Weld,Paint|,pcs,s,s" + BODY,
        "Model,Qty,Stations,|,,10,20" + BODY,
        "Mudel,Qty,Weld,Paint" + BODY,
        "Model,Qty,Weld,Paint" + BODY.replace("|Birch", "|Model,Qty,Weld,Paint|Birch"),
        ",Model,Qty,Weld,Paint|0,Alder,4,70,52|1,Birch,3,50,68|2,Cedar,2,55,58",
        "Model,Qty,Weld,Paint|Alder,4 pcs,70,52|Birch,3 pcs,50,68|Cedar,2 pcs,55,58|Takt time (s),,60,60",
    ],
)
def test_a_layout_reads_like_the_plain_one(tmp_path, text):
    assert models_of(read(tmp_path, text)) == NINE


def test_a_fault_in_a_turned_table_has_its_place_in_the_file(tmp_path):
    with pytest.raises(InputError, match=r"row 3, column C \('Paint'\): '-68' is not a number"):
        read(tmp_path, "Station,Alder,Birch|Weld,70,50|Paint,52,-68|Demand,4,3")


def test_the_line_file_turns_a_table_that_shows_no_sign_of_it(tmp_path):
    text = "Model,Alder,Birch,Cedar|Kogus,4,3,2|Keevitus,70,50,55|Värv,52,68,58"
    with pytest.raises(InputError, match="models_in: columns"):
        read(tmp_path, text)
    assert models_of(read(tmp_path, text, "models_in: columns\ncolumns: {Kogus: demand}")) == NINE


@pytest.mark.parametrize("suffix", ["xls", "ods"])
@pytest.mark.parametrize("name", ["formats", "filtered", "hidden-col", "merged", "timecells", "two-sheets"])
def test_xls_and_ods_read_like_xlsx(tmp_path, name, suffix):
    (day, table), (expected, its) = (read(tmp_path, SHEETS / f"{name}.{each}") for each in (suffix, "xlsx"))
    assert day == expected
    assert [list(map(shown, row)) for row in table.rows] == [list(map(shown, row)) for row in its.rows]


def test_a_text_file_that_is_called_xls(tmp_path):
    (path := tmp_path / "export.xls").write_text("\r\n".join("\t".join(map(str, row)) for row in ROWS), "utf-16")
    assert models_of(read(tmp_path, path)) == NINE
    path.write_text("<html><table>")
    with pytest.raises(InputError, match="is a web page or XML"):
        read(tmp_path, path)


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_a_damaged_workbook_is_refused(tmp_path, suffix):
    (path := tmp_path / f"day.{suffix}").write_bytes((SHEETS / f"merged.{suffix}").read_bytes()[:2000])
    with pytest.raises(InputError, match=f"is not a readable {suffix} workbook"):
        read(tmp_path, path)


@pytest.mark.parametrize(
    ("name", "member", "old", "new"),
    [
        (
            "merged.xlsx",
            "xl/worksheets/sheet1.xml",
            rb"</sheetData>",
            rb'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>\g<0>',
        ),
        (
            "merged.ods",
            "content.xml",
            rb"<table:table-row (?![^>]*repeated)",
            rb'\g<0>table:number-rows-repeated="999999999" ',
        ),
    ],
)
def test_a_sheet_that_reaches_too_far_is_refused_before_it_is_built(tmp_path, name, member, old, new):
    with pytest.raises(InputError, match="more than the limit of 2,000,000 cells"):
        read(tmp_path, rewritten(SHEETS / name, member, old, new, tmp_path / name))


def test_a_sheet_as_other_programs_write_it(tmp_path):
    path, member = SHEETS / "hidden-col.xlsx", "xl/worksheets/sheet1.xml"
    bare = rewritten(path, member, rb' r="\w+"', b"", tmp_path / "bare.xlsx")
    prefixed = rewritten(bare, member, rb"<(/?)(?=\w)", rb"<\1x:", tmp_path / "prefixed.xlsx")
    declared = rewritten(prefixed, member, rb"xmlns=", b"xmlns:x=", tmp_path / "declared.xlsx")
    assert models_of(read(tmp_path, declared)) == NINE[:2]


def test_formulas_that_a_program_filled_with_0_are_refused(tmp_path):
    path = rewritten(
        SHEETS / "formulas.xlsx", "xl/worksheets/sheet1.xml", rb"<v ?/>|<v></v>", b"<v>0</v>", tmp_path / "a.xlsx"
    )
    with pytest.raises(InputError, match="holds a formula without a saved value"):
        read(tmp_path, path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda sheet: sheet.cell(3, 3, "#DIV/0!"), "row 3, column C ('Weld'): '#DIV/0!' is not a number"),
        (lambda sheet: sheet.cell(3, 3, True), "row 3, column C ('Weld'): 'True' is not a number"),
        (lambda sheet: sheet.cell(3, 2, "=1+2"), "row 3, column B ('Qty'): holds a formula without a saved value"),
        (lambda sheet: sheet.merge_cells("B2:B3"), "row 3, column B ('Qty'): is merged with the cell above"),
        (lambda sheet: sheet.merge_cells("C2:D2"), "row 2, column D ('Paint'): is merged with the cell on its left"),
    ],
)
def test_a_cell_that_cannot_be_trusted_is_named(tmp_path, change, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(tmp_path, workbook(tmp_path, change, Plan=ROWS))


def test_a_merged_cell_holds_for_each_of_its_rows(tmp_path):
    def merge(sheet):
        sheet.merge_cells("B2:B3")
        sheet.merge_cells("C2:C3")

    path = workbook(tmp_path, merge, Plan=[["Order", "Model", "Weld"], ["A1", "Van", 70], ["A2"], ["A3", "Car", 50]])
    assert models_of(read(tmp_path, path)) == [("Van", 2, (70,)), ("Car", 1, (50,))]


def test_formats_are_evidence(tmp_path):
    def style(sheet):
        for row in sheet.iter_rows(min_row=2):
            row[2].number_format, row[4].number_format = "h:mm", '0.00 "€"'

    typed = [[name, units, datetime.time(*divmod(weld, 60)), paint, 55] for name, units, weld, paint in ROWS[1:]]
    assert models_of(read(tmp_path, workbook(tmp_path, style, Plan=[[*ROWS[0], "Hind"], *typed]))) == NINE


def test_the_line_file_decides_about_what_is_hidden(tmp_path, caplog):
    assert read(tmp_path, SHEETS / "filtered.xlsx", "hidden: read")[0].size == 5
    assert read(tmp_path, SHEETS / "filtered.xlsx", "hidden: skip")[0].size == 3
    assert len(read(tmp_path, SHEETS / "hidden-col.xlsx", "columns: {Weld old: time}")[0].stations) == 3
    assert "hidden" not in warnings_in(caplog)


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
def test_a_cell_is_shown_as_a_spreadsheet_shows_it(value, number_format, text):
    assert shown(cell_of(value, number_format)) == text


def test_what_is_struck_through_counts_as_hidden(tmp_path, caplog):
    def strike(sheet):
        sheet["A3"].font = sheet["D1"].font = Font(strike=True)

    path = workbook(tmp_path, strike, Plan=ROWS)
    assert models_of(read(tmp_path, path)) == [("Alder", 4, (70,)), ("Cedar", 2, (55,))]
    assert warnings_in(caplog).count("struck through") == 2
    assert models_of(read(tmp_path, path, "hidden: read")) == NINE


def test_the_line_file_names_the_column_of_the_stations(tmp_path):
    text = "Model,Qty,Koht,Aeg|Alder,4,K,70|,,V,52|Birch,3,K,50|,,V,68|Cedar,2,K,55|,,V,58"
    assert models_of(read(tmp_path, text, "columns: {Koht: station, Aeg: time}")) == NINE
    assert models_of(read(tmp_path, text.replace(",K,", ",Weld,").replace(",V,", ",Paint,"))) == NINE


def test_a_first_row_of_text_is_no_second_header(tmp_path):
    assert [name for name, _, _ in models_of(read(tmp_path, "model,colour|NO,red|Van,blue"))] == ["NO", "Van"]


def test_a_station_that_a_model_has_no_row_for_draws_a_warning(tmp_path, caplog):
    day = read(tmp_path, "Model,Station,Time,Qty|A,Weld,55,4|A,Paint,62,4|B,weld,64,3")
    assert models_of(day) == [("A", 4, (55, 62)), ("B", 3, (64, 0))]
    assert "'B' has no row for 'Paint'" in warnings_in(caplog)


def test_an_instance_keeps_none_of_the_workbooks_cells(tmp_path):
    """Their classes are made on the spot, so they could not be sent to a worker."""
    path = workbook(tmp_path, Plan=[["Order", "Model", "Colour", "Weld"], [11, 40, 7, 70], [12, 40, 9, 55]])
    instance = read(tmp_path, path, "objectives: [changes:Colour, setups]")[0]
    assert pickle.loads(pickle.dumps(instance)) == instance
    assert [model.attributes["Colour"] for model in instance.models] == ["7", "9"]


@pytest.mark.parametrize(("number_format", "cause"), [('0.00 "€"', "formatted as €"), ("d-mmm", "formatted as dates")])
def test_a_stray_format_loses_no_station(tmp_path, number_format, cause):
    def style(sheet):
        for cell in sheet["D"][1:]:
            cell.number_format = number_format

    with pytest.raises(InputError, match=rf"column D \('Paint'\): .*{cause}"):
        read(tmp_path, workbook(tmp_path, style, Plan=ROWS))


def routing(header, cell):
    """A row for each model and station, with one more column."""
    steps = [(name, units, *step) for name, units, times in NINE for step in zip(("WELD", "PAINT"), times, strict=True)]
    rows = [("Material", "Qty", "Work center", "Run time", header), *((*s, cell(n)) for n, s in enumerate(steps))]
    return "|".join(",".join(map(str, row)) for row in rows)


def test_a_routing_with_setup_times(tmp_path):
    day = read(tmp_path, routing("Setup time", lambda row: 40 + row))
    assert (models_of(day), [each.name for each in day[1].reading.left_out]) == (NINE, ["Setup time"])


def test_a_routing_whose_times_may_be_for_several_units(tmp_path):
    text = routing("Base quantity", lambda row: 1 + row % 2)
    with pytest.raises(InputError, match=r"'Base quantity'.*`columns: \{Base quantity: note\}`"):
        read(tmp_path, text)
    assert models_of(read(tmp_path, text, "columns: {Base quantity: note}")) == NINE


@pytest.mark.parametrize(
    "times",
    [
        [["Model", "Keevitus", "Värv"], ["Unit", 69, 60], ["Bed", 61, 57]],
        [["Station", "Bed", "Unit"], ["Keevitus", 61, 69], ["Värv", 57, 60]],
    ],
)
def test_a_model_called_unit_decides_no_layout(tmp_path, times):
    path = workbook(tmp_path, Day=[["Model", "Qty"], ["Unit", 4], ["Bed", 3]], Times=times)
    assert models_of(read(tmp_path, path)) == [("Unit", 4, (69, 60)), ("Bed", 3, (61, 57))]


def test_the_line_file_can_leave_out_a_routings_column_of_other_units(tmp_path):
    text = routing("Setup unit", lambda row: ("min", "h")[row % 2])
    assert models_of(read(tmp_path, text, "columns: {Setup unit: note}")) == NINE
