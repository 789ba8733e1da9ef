"""The relay and, where the kernel has it, netem must treat events and seeds alike."""

import pytest
from helpers import shaping_scenarios as scenarios
from helpers.link_scenarios import has_netem
from helpers.sandboxed import sandboxed

KINDS = ["userspace", *(["netem"] if has_netem() else [])]
pytestmark = [pytest.mark.emulation, pytest.mark.parametrize("kind", KINDS)]


def test_a_cut_loses_the_frames_in_flight_both_ways(kind):
    arrived, unasked_drops = sandboxed(scenarios.cut_with_frames_in_flight, kind)
    assert (arrived, unasked_drops) == ([[1]] * 6, 0)


def test_an_event_on_a_hundred_links_happens_at_one_instant(kind):
    for last_frames, sent in sandboxed(scenarios.events_on_a_hundred_links, kind):
        print("last frames:", last_frames, "of", sent)
        assert max(last_frames) < sent
        # A process for each link would spread them over at least 100 ms.
        assert max(last_frames) - min(last_frames) < 50


def test_loss_follows_the_seed_or_a_note_says_that_it_does_not(kind):
    (first, second), notes = sandboxed(scenarios.losses_after_each_reset, kind)
    print("notes:", notes)
    assert 90 < len(first) < 190
    assert (first == second) == (not any("do not follow the seed" in note for note in notes))
    assert first == second or kind == "netem"
