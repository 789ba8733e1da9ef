import numpy as np
import pytest

import vodbed
from vodbed.report import style
from vodbed.report.figure_files import FigureFiles
from vodbed.report.figures.winners import draw_winners
from vodbed.report.findings import findings
from vodbed.report.sections.winners import winner_blocks
from vodbed.report.winners import winner_map

SCHEMES = [{"scheme": "unicast", "label": "a"}, {"scheme": "batching", "slot": "4s", "label": "b"}]
SWEEP = {"workload": {"rate": ["1/min", "4/min", "16/min"]}, "cache": ["10%", "20%"]}


@pytest.fixture(scope="module")
def _grid(store):
    return store(vodbed.model, schemes=SCHEMES, **SWEEP)


@pytest.fixture
def grid(_grid, tmp_path):
    return _grid.copy(tmp_path / "grid")


def set_rates(stored, of_b, noise=None):
    """Scheme a has a rate of 100. The points go by request rate, and then by cache."""
    rates = np.column_stack([np.full(len(of_b), 100.0), of_b]).ravel()
    stored.set_columns(backbone_bps=rates)
    if noise is not None:
        ends = {"origin_rate_low": 1 - noise, "origin_rate_high": 1 + noise}
        stored.set_columns(model="simulated", origin_rate=1.0, **ends)


def winners(stored):
    return ["".join(cell.winners) for cell in winner_map(stored.data).cells]


def test_the_first_line_says_who_wins_where_and_the_break_even_follows(grid):
    set_rates(grid, [400, 400, 200, 200, 50, 50])
    found = findings(grid.data)
    assert found.headline[0] == (
        "a needs the least backbone at request rate 1/min to 4/min; b at request rate 16/min."
    )
    sentence, cases = next(iter(found.break_evens.items()))
    assert sentence == "b is cheaper than a on the backbone when request rate is:"
    assert cases[0].startswith("above about 8/min (between the swept 4/min and 16/min)")


def test_a_region_that_is_no_rectangle_is_counted(grid):
    set_rates(grid, [400, 400, 50, 200, 50, 50])
    assert (
        "b at 3 of the 4 points with request rate 4/min to 16/min"
        in (findings(grid.data).headline[0])
    )


@pytest.mark.parametrize(("noise", "middle"), [(None, "b"), (0.02, "b"), (0.05, "ba")])
def test_a_lead_within_the_noise_is_a_tie(grid, noise, middle):
    set_rates(grid, [200, 200, 97, 97, 50, 50], noise)
    assert winners(grid) == ["a", "a", middle, middle, "b", "b"]


def test_a_broadcast_ties_within_the_noise_of_its_rival(grid):
    set_rates(grid, [200, 200, 97, 97, 50, 50], np.array([0.05, np.nan] * 6))
    assert winners(grid) == ["a", "a", "ba", "ba", "b", "b"]
    assert [each.beyond_noise for each in winner_map(grid.data).break_evens] == [True, True]


def test_no_sentence_names_a_winner_where_the_map_shows_a_tie(store):
    schemes = [*SCHEMES, {"scheme": "unicast", "label": "c"}]
    stored = store(vodbed.model, schemes=schemes, **SWEEP)
    sent = {"backbone_bps": [200, 97, 100], "origin_bps": [200, 100, 50], "cost": [200, 100, 50]}
    stored.set_columns(**{name: rates * 6 for name, rates in sent.items()})
    assert "is b on the backbone, but c at the origin" in " ".join(findings(stored.data).headline)
    stored.set_columns(
        model="simulated", origin_rate=1, origin_rate_low=0.95, origin_rate_high=1.05
    )
    assert set(winners(stored)) == {"bc"}
    assert "winner" not in " ".join(findings(stored.data).headline)


def test_unknown_noise_is_said_and_gives_no_break_even(grid):
    set_rates(grid, [200, 200, 97, 97, 50, 50], np.nan)
    assert findings(grid.data).headline[1].startswith("The noise is unknown")
    assert not any(each.beyond_noise for each in winner_map(grid.data).break_evens)


def test_neither_blocking_nor_an_invalid_rival_wins_a_point(grid):
    set_rates(grid, [50] * 6)
    grid.set_columns(blocking=[0, 0.1] + [0] * 10)
    grid.spoil("point == 6 and label == 'a'")
    assert winners(grid) == ["a", "b", "b", "b", "b", ""]


def test_cells_show_the_winner_its_saving_and_its_wait(grid):
    set_rates(grid, [200, 200, 100, 100, 75, 75])
    with style.paper_look():
        (axes,) = draw_winners(winner_map(grid.data), ["a", "b"], [()]).axes
    texts = {text.get_position(): text.get_text() for text in axes.texts}
    assert [texts[x, 0] for x in range(3)] == ["A\n−50%", "A=B\nwait 2 s", "B\n−25%\nwait 2 s"]


def test_a_further_key_gets_panels_that_stack_on_a_phone(store, tmp_path):
    data = store(vodbed.model, schemes=SCHEMES, topology=["star", "tree"], **SWEEP).data
    assert list(winner_map(data).panels) == [("topology star",), ("topology tree",)]
    assert next(winner_map(data).sentences()).startswith("With topology = star, b needs the least")
    with style.paper_look():
        picture, _, waits = winner_blocks(data, FigureFiles(tmp_path))
    assert picture.narrow.height > picture.narrow.width
    assert waits.columns[-1].cells == ["0 s", "2 s"]


def test_one_numeric_key_has_no_map(sweep):
    assert winner_map(sweep.data) is None
