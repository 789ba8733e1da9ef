"""Picture quality in the report and the table, from stored results alone."""

from math import inf

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from vodbed.cli.table import cost_table
from vodbed.report.sections.means import damage_blocks
from vodbed.report.sections.viewers import damaged_frame_blocks, trade_off_blocks

RED, GREEN = (200, 0, 0), (0, 200, 0)


class Kept:
    """Stands in for the figures' folder, so that nothing is drawn."""

    def add(self, name, figure, caption, **_):
        self.figure, self.caption = figure, caption
        return name


@pytest.fixture
def run(point):
    point.become_run().set_columns(
        ssim=[1, 0.75, 0.99999],
        mse=[0, 65.025, 0.065025],
        psnr_db=[inf, 30, 60],
        stall_ratio=[0, 0.1, 0.2],
        backbone_bytes=[9e6, 5e6, 4e6],
    )
    folder = point.results.path("mpatch")
    Image.new("RGB", (32, 18), RED).save(folder / "damaged.png")
    Image.new("RGB", (32, 18), GREEN).save(folder / "original.png")
    saved = {"request": 7, "ssim": 0.5, "psnr_db": 21.0, "frame_s": 3.5, "frame_ssim": 0.25}
    pd.DataFrame([saved]).to_parquet(folder / "damaged_viewer.parquet")
    return point


def test_only_a_perfect_picture_reads_as_perfect(run):
    (table,) = damage_blocks(run.data, Kept())
    ssim, psnr = (column.cells for column in table.columns)
    assert (ssim, psnr) == (["1", "0.7500", "0.9999"], ["∞", "30", "60"])
    printed, key = cost_table(run.data)
    assert {"0.7500", "0.9999"} <= set(printed.split())
    assert "SSIM:" in key


def test_the_worst_rows_frame_stands_beside_its_original(run):
    kept = Kept()
    assert list(damaged_frame_blocks(run.data, kept)) == ["frame"]
    shown = [tuple(axes.images[0].get_array()[0, 0]) for axes in kept.figure.axes]
    assert shown == [GREEN, RED]
    assert all(words in kept.caption for words in ("under mpatch", "3.5 s", "request 7"))

    (run.results.path("mpatch") / "damaged.png").write_text("not a picture")
    (excuse,) = damaged_frame_blocks(run.data, Kept())
    assert "cannot be read" in excuse


def test_traffic_is_set_against_what_viewers_got_in_valid_rows(run):
    run.set_columns(start_delay_mean_s=[1.5, 0.5, 0.25])
    run.spoil("label == 'mmpatch-dynamic'")
    kept = Kept()
    assert list(trade_off_blocks(run.data, kept)) == ["tradeoff"]
    marks = [np.concatenate([each.get_xydata() for each in a.lines]) for a in kept.figure.axes]
    assert [each[~np.isnan(each).any(axis=1)].tolist() for each in marks] == [
        [[9, 1.5], [5, 0.5]],
        [[9, 0], [5, 10]],
        [[9, 1], [5, 0.75]],
    ]


def test_a_run_in_which_nothing_befell_viewers_has_none_of_this(run):
    run.set_columns(ssim=1, mse=0, psnr_db=inf, stall_ratio=0)
    for blocks in (damage_blocks, damaged_frame_blocks, trade_off_blocks):
        assert not list(blocks(run.data, Kept()))
    assert "SSIM" not in cost_table(run.data)[0]
