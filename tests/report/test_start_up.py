"""What the terminal and the page say of a live run."""

from vodbed.cli.table import cost_table
from vodbed.report.figure_files import FigureFiles
from vodbed.report.findings import findings
from vodbed.report.sections.delay import delay_blocks
from vodbed.report.sections.start_up import start_up_blocks


def make_live(stored):
    stored.become_run().set_columns(
        timing="live",
        speedup=1,
        lead_s=0,
        origin_s=110,
        start_delay_mean_s=[0.83, 0.22, 0.25],
        start_delay_p95_s=[0.91, 0.23, 0.26],
        predicted_start_delay_mean_s=[0.81, 0.21, 0.21],
        added_patch_s=[0, 0, 10],
        added_past_cut_s=0,
    )
    return stored


def test_the_first_lines_and_the_table_give_start_up_delay(point):
    assert "playback starts" not in " ".join(findings(point.data).headline)
    data = make_live(point).data
    said = " ".join(findings(data).headline)
    assert "starts after 220 ms under mpatch, and after 830 ms under unicast." in said
    assert "delay added 10.0% to what the origin sent under mmpatch-dynamic" in said
    unicast = next(line for line in cost_table(data)[0].splitlines() if "unicast" in line)
    assert [float(cell) for cell in unicast.split() if cell.startswith("0.8")] == [0.83, 0.81]


def test_the_page_has_a_section_on_start_up_and_claims_no_lead(point):
    figures = FigureFiles(point.folder / "figures")
    assert not list(start_up_blocks(point.data, figures))
    data = make_live(point).data
    chart, delays, added = start_up_blocks(data, figures)
    assert chart.title == "Start-up delay"
    assert "910 ms" in str(delays)
    assert "Longer patches" in str(added)
    assert "no lead hides" in next(delay_blocks(data))
