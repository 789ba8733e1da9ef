"""The closed forms for parity, against counting by hand."""

from itertools import product
from random import Random

import pytest

from vodbed.domain.fec import Fec
from vodbed.models import parity


def groups_of(fec, stream):
    return [*fec.completed(stream, stream), *fec.closing(stream)]


@pytest.mark.parametrize(
    ("chunks", "packets"), [(0, 0), (1, 1), (10, 1), (49, 5), (50, 15), (51, 26), (1000, 300)]
)
def test_the_parity_of_a_stream(chunks, packets):
    assert len(groups_of(Fec(10, 5), range(3, 3 + chunks))) == packets
    assert parity.parity_packets(Fec(10, 5), 21, 21 + 7 * chunks, 21, 21 + 7 * chunks) == packets


def test_a_late_joiner_gets_the_parity_that_is_sent_after_it_joins():
    chance = Random(1)
    for _ in range(300):
        fec = Fec(chance.randint(4, 10), chance.randint(4, 10))
        first, joined, end = sorted(chance.sample(range(1500), 3))
        stream = range(first // 7, -(-end // 7))
        heard = [*fec.completed(stream, range(joined // 7, stream.stop)), *fec.closing(stream)]
        assert parity.parity_packets(fec, first, end, joined, end) == len(heard)
        assert {chunk for group in groups_of(fec, stream) for chunk in group} == set(stream)


@pytest.mark.parametrize("fec", [Fec(3, 2), Fec(2, 3), Fec(4, 2)])
def test_residual_loss_is_the_mean_over_every_pattern_of_loss(fec):
    groups = [set(group) for group in groups_of(fec, range(fec.size))]
    loss, expected = 0.2, 0.0
    for pattern in product([False, True], repeat=fec.size + len(groups)):
        lost = {chunk for chunk in range(fec.size) if pattern[chunk]}
        usable = [g for g, gone in zip(groups, pattern[fec.size :], strict=True) if not gone]
        while mended := [group & lost for group in usable if len(group & lost) == 1]:
            lost -= mended[0]
        expected += len(lost) * loss ** sum(pattern) * (1 - loss) ** pattern.count(False)
    assert parity.residual_loss(fec, loss) == pytest.approx(expected / fec.size, rel=1e-9)


def test_at_low_loss_a_packet_stays_lost_with_both_its_parities_or_in_a_rectangle():
    loss = 1e-3
    assert parity.residual_loss(Fec(10, 5), loss) == pytest.approx(loss**3 + 49 * loss**4, rel=0.01)
    assert parity.residual_loss(Fec(10, 5), 0.0) == 0
