import errno

import pytest
from helpers import builders
from helpers import send_scenarios as scenarios
from helpers.sandboxed import sandboxed

from vodbed.domain.wire import RTP_HEADER

pytestmark = pytest.mark.emulation
(VIDEO,) = builders.videos(duration=10.0, bitrate=100_000.0)


@pytest.mark.parametrize("refuse", [False, True])
def test_sends_stay_batched_whether_or_not_the_kernel_segments(refuse):
    first, end = 3, 60 * 7 + 2  # both inside a packet's seven TS packets
    data, (nack, *packets), calls = sandboxed(scenarios.nack_then_video, VIDEO, first, end, refuse)
    assert nack == b"nack"
    assert [RTP_HEADER.unpack_from(packet)[1] for packet in packets] == list(range(61))
    payloads = [packet[RTP_HEADER.size :] for packet in packets]
    assert [len(payload) // 188 for payload in payloads] == [4, *[7] * 59, 2]
    assert b"".join(payloads) == data[first * 188 : end * 188]
    # The NACK, the first part packet, and then two segmented sends, or one that is refused.
    assert calls == (3 if refuse else 4)


def test_a_batch_may_be_lost_but_other_errors_are_raised():
    assert sandboxed(scenarios.batch_errors) == [None, errno.EINVAL]


def test_a_batch_is_read_into_headers_and_payloads_with_each_true_size():
    first, second, third = sandboxed(
        scenarios.batch_received, [b"AAaaa", b"BBbbb too long", b"CCccc", b"DDd"]
    )
    assert first == ([5, 14, 5], b"AABBCC", b"aaabbbccc")
    assert (second[0], second[1][:2], second[2][:1]) == ([3], b"DD", b"d")
    assert third[0] == []
