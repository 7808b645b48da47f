"""Each sheet of tests/data/sheets through the command, and the plans that come of it."""

import csv
import datetime
import json
import re
import shlex
import shutil
from collections import Counter
from pathlib import Path

import openpyxl
import pytest

from experiments.planner.plots import _load_figure
from mmal_core import load_instance, solve
from mmal_core.instances.generation import Recipe, generate
from mmal_core.problems.problem import Problem
from tests.cli import invoke
from tests.sheets import ROWS, SHEETS, warnings_in, workbook

TAKT = "--cycle-time 60"
NINE = {"Alder": 4, "Birch": 3, "Cedar": 2}
NINETY = {"Alder": 40, "Birch": 30, "Cedar": 20}


@pytest.fixture(autouse=True)
def sheets(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SHEETS, tmp_path / "sheets"))


def run(words):
    budget = ["--evaluations", "3000"] if words.startswith("solve") else []
    printed = invoke(*shlex.split(words), *budget).stdout
    return json.loads(printed) if "--json" in words else printed


def refusal(words):
    return invoke(*shlex.split(words), code=2).stderr


def rows_of(path, delimiter=","):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter=delimiter))


@pytest.mark.parametrize(
    ("words", "units", "stations", "own_delay", "warning"),
    [
        ("planned-qty.csv", NINETY, "Weld Paint", None, ""),
        ("planned-qty.csv --line weld-paint.yaml", NINETY, "Weld Paint", None, ""),
        ("demand-perday.csv", NINETY, "Weld Paint", None, ""),
        ("es-sku.csv", {"Aliso": 40, "Abedul": 30}, "Soldadura Pintura", None, ""),
        ("es.csv", {"Aliso": 4, "Abedul": 3}, "Soldadura Pintura", None, ""),
        ("fr.csv", {"Aulne": 4, "Bouleau": 3}, "Soudure Peinture", None, ""),
        ("de2.csv", {"Erle": 1, "Birke": 1, "Zeder": 1}, "Schweißen Lackieren", 25.4, ""),
        ("chassis-station.csv", NINE, "Weld Chassis Engine Trim", None, ""),
        ("dash.csv", NINE, "Weld Roof Paint", 1155, ""),
        ("blank.csv", NINE, "Weld Roof Paint", 465, "one of 2 empty times, which count as 0"),
        ("mmss.csv", NINE, "Weld Paint", 255, ""),
        ("timecells.xlsx", NINE, "Weld Paint", 255, ""),
        ("mmss-mixed.csv", NINE, "Weld Paint Trim", 531, ""),
        ("units-in-cells.csv", NINE, "Weld Paint", 495, ""),
        ("units-mixed.csv", NINE, "Weld Paint", 453, "the units are mixed: Paint (min) in minutes"),
        ("units.csv --line units-line.yaml", NINE, "Weld Paint Trim", 291, ""),
        ("units.csv --cycle-time 1", NINE, "Weld Paint Trim", None, "every station is overloaded on average"),
        ("erp.csv", {"Alder": 2, "Birch": 2, "Cedar": 1}, "Weld Paint", 78, ""),
        ("transposed-model.csv", NINE, "Weld Paint Trim", 291, ""),
        ("transposed-station.csv", NINE, "Weld Paint Trim", 291, ""),
        ("merged.xlsx", NINE, "Weld Paint Trim", 291, ""),
        ("two-sheets.xlsx", NINE, "Weld Paint", 255, ""),
        ("two-sheets.xlsx --sheet Times", NINE, "Weld Paint", 255, ""),
        ("two-sheets.xlsx --sheet Demand", NINE, "Weld Paint", 255, ""),
        ("filtered.xlsx", dict.fromkeys(NINE, 1), "Weld Paint", 24, "struck through is left out: row 3, row 5"),
        (
            "hidden-col.xlsx",
            {"Alder": 4, "Birch": 3},
            "Weld Paint",
            208,
            "('Weld old'): is hidden or struck through, so it is left out",
        ),
        ("options-01.csv", {"Alder": 2, "Birch": 2}, "Weld", 40, "('Sunroof'): holds only 0 and 1"),
        ("amount.csv", {"Alder": 1, "Birch": 1}, "Weld Paint", 18, "('Amount'): looks like money"),
        ("order-lines.csv", {"Alder": 4, "Birch": 1}, "Weld Paint", 98, ""),
        ("ident.csv", dict.fromkeys(["0900001", "0900007", "0900004"], 1), "", None, "changes of Paint Color"),
    ],
)
def test_a_sheet_that_the_rule_decides_is_read(caplog, words, units, stations, own_delay, warning):
    found = run(f"solve {TAKT} {words} --json")
    assert Counter(found["solutions"][0]["sequence"]) == units
    assert (found["table"]["units"], found["table"]["models"]) == (sum(units.values()), len(units))
    assert [header.split()[0] for header in found["table"]["stations"]] == stations.split()
    assert own_delay is None or found["own_order"]["delay"] == pytest.approx(own_delay)
    assert warning in warnings_in(caplog) if warning else not warnings_in(caplog)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (f"solve formulas.xlsx {TAKT}", "column D ('Paint'): holds a formula without a saved value. Open the workbook"),
        (f"solve total-s.csv {TAKT}", "column E ('Total (s)'): looks like a total"),
        (f"solve work-content.csv {TAKT}", "column F ('Work content'): looks like a total"),
        (f"solve subtotal.csv {TAKT}", "row 4, column A ('Model'): 'Vans Total' looks like a totals row"),
        (f"solve takt-row.csv {TAKT}", "no column is known as the demand"),
        ("solve status.csv --cycle-time 10", "column C ('Status'): has the status"),
        ("solve no-header.csv --cycle-time 10", "row 1: found no header"),
        (f"solve avg-row.csv {TAKT}", "row 5, column A ('Model'): 'Weighted avg' looks like a totals row"),
        ("solve units.csv", "--cycle-time is missing"),
        (f"evaluate orders.csv {TAKT} --sequence duplicate-plan.csv", "'A1' is in the plan twice"),
        (f"evaluate orders.csv {TAKT} --sequence duplicate-plan.csv", "'A2' is missing"),
        (
            f"evaluate orders.csv {TAKT} --sequence A1,A3,A1",
            "--sequence: position 3 ('Order'): 'A1' is in the plan twice",
        ),
        (f"evaluate orders.csv {TAKT} --sequence A1,A3,A9", "'A9' is not among the day's orders"),
        ("solve options-yn.csv --line options-line.yaml --timing", "needs station times and a cycle time"),
    ],
)
def test_any_other_sheet_is_refused_with_its_cause(words, message):
    assert message in refusal(words)


def test_too_many_stations_are_counted(tmp_path):
    (tmp_path / "wide.csv").write_text(f"model,{','.join(f'S{n}' for n in range(2001))}\nA{',1' * 2001}\n")
    assert re.search("has 2,001 stations; the limit is 2,000", refusal(f"solve {tmp_path}/wide.csv {TAKT}"))


@pytest.mark.parametrize(
    ("words", "objectives"),
    [
        (f"solve erp.csv {TAKT}", {"delay": 36}),
        ("solve setups-orders.csv --objective setups", {"setups": 2}),
        ("solve order-qty.csv --objective setups", {"setups": 2}),
        ("solve options-yn.csv --line options-line.yaml", {"rule_violations": 0}),
        ("solve float-options.json", {"rule_violations": 0}),
        (f"evaluate orders.csv {TAKT} --sequence A1,A3,A2", {"delay": 20}),
        (f"evaluate order-qty.csv {TAKT} --sequence A1,A3,A2 --objective setups", {"setups": 3}),
        (f"evaluate order-qty.csv {TAKT} --sequence A3,A1,A3,A1,A2,A3,A2 --objective setups", {"setups": 6}),
    ],
)
def test_a_sheet_gives_its_known_objective_values(words, objectives):
    found = run(f"{words} --json")
    assert found.get("solutions", [found])[0]["objectives"] == objectives


def test_a_rule_that_the_objective_ignores_is_reported(caplog):
    found = run("evaluate rules-times.csv --line rules-times.yaml --json")
    assert [(violation["rule"], violation["first"], violation["last"]) for violation in found["breaches"]] == [
        ("sunroof", 1, 2)
    ]
    assert "sunroof" in run("solve rules-times.csv --line rules-times.yaml")
    assert "the plan ignores them and may break them: sunroof" in warnings_in(caplog)


def test_positions_that_disagree_with_the_rows_are_reported(caplog):
    run(f"evaluate orders.csv {TAKT} --sequence renumbered-plan.csv")
    assert "2 follows 3, so the positions disagree with the order of the rows" in warnings_in(caplog)


def test_the_reading_is_said_and_is_in_the_json(caplog):
    assert run(f"evaluate filtered.xlsx {TAKT} --json")["table"] == {
        "source": "filtered.xlsx, sheet 'Plan'",
        "units": 3,
        "models": 3,
        "rows": 3,
        "names": "Model",
        "orders": "Order",
        "demand": None,
        "stations": ["Weld", "Paint"],
        "others": {},
        "left_out": [
            {"name": name, "why": why} for name, why in [("Status", "text"), ("row 3", "hidden"), ("row 5", "hidden")]
        ],
        "notes": [],
    }
    assert caplog.messages[0].splitlines() == [
        "filtered.xlsx, sheet 'Plan': 3 units of 3 models, named by Model, with orders in Order",
        "  demand: no column, so each row is one unit",
        "  2 stations: Weld, Paint",
        "  left out: Status (text); row 3, row 5 (hidden)",
    ]


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_a_plan_keeps_the_workbooks_formats(suffix):
    for plan in ("plan.csv", "plan.xlsx", "plan.json"):
        run(f"solve formats.{suffix} {TAKT} --out {plan}")
        assert run(f"evaluate formats.{suffix} {TAKT} --sequence {plan}") == "delay: 36\n"
    row = next(row for row in rows_of("plan.csv") if row["Seq"] == "1")
    assert list(row.values())[2:] == [
        *("0004711", "Alder", "02.03.2026", "040", "D-00512", "23,990.50 €", "25%", "06:30", "70", "52")
    ]
    cells = next(row for row in openpyxl.load_workbook("plan.xlsx")["plan"].iter_rows() if row[1].value == 1)
    assert [(cell.value, cell.number_format.replace("\\", "").replace('"', "").lower()) for cell in cells[2:10]] == [
        (4711, "0000000"),
        ("Alder", "general"),
        (datetime.datetime(2026, 3, 2), "dd.mm.yyyy"),
        ("040", "general"),
        (512, "d-00000"),
        (23990.5, "#,##0.00 €"),
        (0.25, "0%"),
        (datetime.time(6, 30), "hh:mm"),
    ]


def test_a_plan_keeps_the_separator_and_the_decimal_mark():
    run(f"solve de.csv {TAKT} --out plan.csv --timing")
    rows = rows_of("plan.csv", ";")
    assert {(row["Schweißen"], row["Lackieren"]) for row in rows} == {("70,5", "52"), ("50", "68,2"), ("55", "58")}
    assert any("," in row["lateness"] for row in rows)


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
@pytest.mark.parametrize(
    "name",
    [
        "order-qty.csv",
        "order-lines.csv",
        "de.csv",
        "erp.csv",
        "amount.csv",
        "blank.csv",
        "dash.csv",
        "units-mixed.csv",
        "mmss-mixed.csv",
        "transposed-station.csv",
        "formats.xlsx",
        "hidden-col.xlsx",
        "timecells.xlsx",
        "merged.xlsx",
        "two-sheets.ods",
    ],
)
def test_a_plan_reads_back_as_a_sequence_a_day_and_a_previous_day(caplog, name, suffix):
    best = run(f"solve {name} {TAKT} --out plan.{suffix} --timing --json")["solutions"][0]["objectives"]
    assert run(f"evaluate {name} {TAKT} --sequence plan.{suffix} --json")["objectives"] == best
    assert run(f"solve plan.{suffix} {TAKT} --json --out again.csv")["own_order"] == best
    assert "lateness" not in Path("again.csv").read_text()
    assert "other data" not in caplog.text
    day = load_instance(name, cycle_time=60, previous=f"plan.{suffix}")
    assert (len(day.previous), all(day.demand)) == (day.size, True)


def test_a_second_word_for_the_demand_does_not_become_a_plans_demand(tmp_path):
    (tmp_path / "day.csv").write_text("Model,Qty,Amount,Weld\nA,2,40,70\nB,1,30,50\n")
    run(f"solve {tmp_path}/day.csv {TAKT} --out plan.csv")
    assert load_instance("plan.csv").size == 3


def test_a_json_plans_orders_are_checked(tmp_path):
    run(f"solve orders.csv {TAKT} --out {tmp_path}/plan.json")
    (tmp_path / "plan.json").write_text((tmp_path / "plan.json").read_text().replace('"A2"', '"A1"'))
    assert re.search(
        "'A1' is in the plan twice", refusal(f"evaluate orders.csv {TAKT} --sequence {tmp_path}/plan.json")
    )


def test_timing_gives_each_units_launch_time_and_lateness():
    words = f"evaluate mmss.csv {TAKT} --sequence Alder,Alder,Birch,Cedar,Birch,Alder,Birch,Cedar,Alder --timing"
    found = run(f"{words} --json")
    assert [tuple(unit.values()) for unit in found["timing"][:4]] == [
        (0, 10, "Weld"),
        (60, 20, "Weld"),
        (120, 10 + 8, "Weld"),
        (180, 5 + 6, "Paint"),
    ]
    assert sum(unit["lateness"] for unit in found["timing"]) == found["objectives"]["delay"]
    assert "       4  Cedar          180        11  Paint\n" in run(words)


def test_a_large_front_prints_as_a_short_table():
    words = "solve level/M3-A --objective setups --objective usage_variation --algorithm mosa --out front.csv"
    count, lines = len(run(f"{words} --json")["solutions"]), run(words).splitlines()
    assert count > 12
    assert lines[1].split() == ["solution", "setups", "usage_variation"]
    assert (len(lines), lines[2].split()[0], lines[-3].split()[0]) == (16, "1", str(count))
    assert len({row["solution no"] for row in rows_of("front.csv")}) == count


def test_a_picture_of_a_long_day_names_each_station_and_loses_no_peak():
    day = generate(Recipe(family="delay", units=1300, stations=77))
    result = solve(day, algorithm="random", evaluations=1)
    panel, side = _load_figure(Problem(day), result).axes[:2]
    assert len(panel.get_yticklabels()) == 77
    assert panel.collections[0].get_array().shape == (77, 145)
    assert sum(bar.get_width() for bar in side.patches) == pytest.approx(result.value)


@pytest.mark.parametrize(
    ("name", "units"), [("total-s.csv", 9), ("subtotal.csv", 9), ("avg-row.csv", 9), ("erp.csv", 5)]
)
def test_a_drafted_line_file_settles_what_is_sure(name, units):
    assert run(f"line {name} {TAKT} --json") == {"file": "line.yaml", "to_check": []}
    found = run(f"evaluate {name} --line line.yaml --json")["table"]
    assert (found["units"], len(found["stations"])) == (units, 2)
    assert re.search("exists already", refusal(f"line {name}"))


@pytest.mark.parametrize(
    ("name", "units", "stations"),
    [("takt-row.csv", 3, 2), ("status.csv", 2, 2), ("no-header.csv", 3, 2), ("odd.csv", 7, 1), ("days.xlsx", 9, 2)],
)
def test_a_guess_in_a_drafted_line_file_counts_only_once_it_is_confirmed(name, units, stations):
    Path("odd.csv").write_text('Mudel nimi,"Kogus: #1 [tk]",Weld,null\nA,4,70,x\nB,3,50,y\nEnd\n')
    workbook(Path(), Monday=ROWS, Tuesday=ROWS[:2]).rename("days.xlsx")
    cycle_time = 10 if name in ("status.csv", "no-header.csv") else 60
    assert run(f"line {name} --cycle-time {cycle_time} --json")["to_check"]
    refusal(f"evaluate {name} --line line.yaml")
    confirmed = re.sub(
        r"(?m)\?(?=\"?  # CHECK)|(?<=^  )# (?=.*CHECK)|^# (?=.*CHECK)", "", Path("line.yaml").read_text()
    )
    Path("line.yaml").write_text(confirmed)
    found = run(f"evaluate {name} --line line.yaml --json")["table"]
    assert (found["units"], len(found["stations"])) == (units, stations)


def test_a_drafted_line_file_refuses_tomorrows_new_column_or_status():
    today = "Order,Model,Status,Weld\nA1,Van,Open,70\nA2,Car,Open,50\n"
    Path("day.csv").write_text(today)
    assert not run(f"line day.csv {TAKT} --json")["to_check"]
    for tomorrow, cause in ((today.replace("Open,50", "Held,50"), "'Held'"), (today.replace("\n", ",55\n"), "'55'")):
        Path("day.csv").write_text(tomorrow)
        assert re.search(cause, refusal("evaluate day.csv --line line.yaml"))


@pytest.mark.parametrize(
    ("name", "setting"),
    [
        ("transposed-station.csv", "models_in: columns"),
        ("two-sheets.xlsx", "sheets: [Demand, Times]"),
        ("bare.csv", "header: [model, demand, Weld, Paint]"),
        ("stacked.csv", "columns: {Koht: station, Aeg: time}"),
    ],
)
def test_the_days_line_file_also_serves_for_a_replan(name, setting):
    Path("stacked.csv").write_text("Model,Qty,Koht,Aeg\nA,6,K,70\nA,6,V,52\nB,3,K,50\nB,3,V,68\n")
    Path("bare.csv").write_text("A,6,70,52\nB,3,50,68\n")
    Path("known.yaml").write_text(setting)
    run(f"line {name} {TAKT} --line known.yaml")
    best = run(f"solve {name} --line line.yaml --out plan.xlsx --json")["solutions"][0]["objectives"]
    assert run("solve plan.xlsx --line line.yaml --launched 2 --json")["own_order"] == best


def test_a_campaign_tells_tables_that_are_read_alike_in_one_line(caplog):
    Path("days").mkdir()
    for name, station in (("a", "Weld"), ("b", "Weld"), ("c", "Trim")):
        Path(f"days/{name}.csv").write_text(f"Model,Qty,{station}\nA,4,70\nB,3,50\n")
    run(f"init days {TAKT}")
    first, second, third = (message for message in caplog.messages if "7 units" in message)
    assert "1 station: Weld" in first
    assert second == "days/b.csv: 7 units of 2 models, named by Model; read like days/a.csv"
    assert "1 station: Trim" in third


def test_a_line_file_serves_though_the_demand_is_headed_by_the_date():
    Path("monday.csv").write_text("Model,Mon 2 Mar,Weld\nA,4,70\nB,3,50\nTotal 02.03.,7,120\n")
    Path("tuesday.csv").write_text("Model,03.03.2026,Weld\nA,5,70\nB,6,50\nTotal 03.03.,11,120\n")
    Path("both.csv").write_text("Model,02.03.2026,03.03.2026,Weld\nA,4,5,70\nB,3,6,50\n")
    run(f"line monday.csv {TAKT}")
    Path("line.yaml").write_text(Path("line.yaml").read_text().replace("?", ""))
    assert run("evaluate tuesday.csv --line line.yaml --json")["table"]["units"] == 11
    assert re.search(r"may be '02\.03\.2026' or '03\.03\.2026'", refusal("evaluate both.csv --line line.yaml"))


@pytest.mark.parametrize("choice", ["", "--sheet Ajad", "--sheet Kava"])
def test_a_line_file_is_drafted_for_two_sheets_with_unknown_words(choice):
    times = [["Model", "A", "B"], ["Van", 70.5, 52], ["Car", 50, 68.5]]
    workbook(Path(), Ajad=times, Kava=[["Model", "Kogus"], ["Van", 4], ["Car", 3]])
    run(f"line day.xlsx {TAKT} {choice}")
    Path("line.yaml").write_text(Path("line.yaml").read_text().replace("?", ""))
    found = run("evaluate day.xlsx --line line.yaml --json")["table"]
    assert (found["units"], found["stations"]) == (7, ["A", "B"])


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("times", ["1.650,5;1.860", "1 650,5;1 860"])
def test_a_plan_with_thousands_is_not_taken_for_edited(caplog, times, suffix):
    Path("day.csv").write_text(f"Model;Qty;Weld;Paint\nA;2;{times}\nB;2;1830;1620,5\n")
    run(f"solve day.csv --cycle-time 1800 --out plan.{suffix}")
    run(f"evaluate day.csv --cycle-time 1800 --sequence plan.{suffix}")
    assert not warnings_in(caplog)


def test_the_plan_of_a_routing_with_numbered_steps_reads_back():
    Path("day.csv").write_text("Material,Menge,Vorgang,Zeit\nA,2,10,70\nA,2,20,52\nB,3,10,50\nB,3,20,68\n")
    Path("line.yaml").write_text("columns: {Vorgang: station}")
    run(f"solve day.csv {TAKT} --line line.yaml --out plan.csv")
    found = run(f"evaluate plan.csv {TAKT} --json")["table"]
    assert (found["units"], found["stations"]) == (5, ["10", "20"])


def test_a_line_file_is_drafted_for_a_table_that_repeats_its_models_at_the_edge():
    Path("day.csv").write_text("Model,Qty,Weld,Model\nVan,4,70,Van\nCar,3,50,Car\n")
    run(f"line day.csv {TAKT}")
    assert run("evaluate day.csv --line line.yaml --json")["table"]["units"] == 7


def test_a_sheet_of_times_with_a_chassis_is_joined_with_its_demand():
    workbook(Path(), Times=[["Model", "Trim", "Chassis"], ["Van", 70, 52]], Day=[["Model", "Qty"], ["Van", 4]])
    found = run(f"evaluate day.xlsx {TAKT} --sheet Times --json")["table"]
    assert (found["units"], found["stations"]) == (4, ["Trim", "Chassis"])


def test_a_json_plan_is_refused_as_the_day_with_its_uses():
    run(f"solve two-sheets.xlsx {TAKT} --out plan.json")
    assert re.search(
        r"plan\.json: is a plan .* --sequence .* xlsx or CSV\.$", refusal(f"solve plan.json {TAKT} --launched 3")
    )
