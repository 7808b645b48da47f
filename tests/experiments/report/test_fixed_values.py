from experiments.report.tables import display_table, ranking_table
from tests.support import assert_mirrored_once, rows_of


def test_the_terminal_and_the_report_show_fixed_values_and_warnings_about_time(reviewed):
    terminal, page = (reviewed.parent / "stdout.txt").read_text(), (reviewed / "report.html").read_text()
    for words in ("At equal time, ", "At equal evaluations, ", "temperatures=2", "no tuned row for sa"):
        assert words in terminal
        assert words in page
    assert "mean rank  seconds" in terminal
    assert "sa (default)" not in terminal + page
    assert "<td>sa (cooling_rate=0.8)</td>" in page
    stored = {
        (row["algorithm"], row["setting"], row["fixed"]) for row in rows_of(reviewed / "report/tables/ranking.csv")
    }
    assert {
        ("quench", "default", "temperatures=2"),
        ("sa", "default", "cooling_rate=0.8"),
        ("slow", "default", ""),
    } < stored
    assert "sa (cooling_rate=0.8)" in {run.info.run_name for run in assert_mirrored_once(reviewed)}


def test_the_ranking_shows_the_fixed_values_of_a_tuned_setting(results):
    assert "tuned, with cooling_rate=0.8" in list(display_table(ranking_table(results), results)["setting"])
