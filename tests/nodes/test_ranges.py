from hypothesis import given, settings
from hypothesis import strategies as st

from vodbed.nodes.ranges import Ranges

spans = st.tuples(st.integers(0, 30), st.integers(0, 30))


def members(spans):
    return {n for start, end in spans for n in range(start, end)}


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.tuples(st.booleans(), spans), max_size=12), spans)
def test_ranges_behave_as_a_set(changes, asked):
    ranges, plain = Ranges(), set()
    for adding, span in changes:
        (ranges.add if adding else ranges.remove)(*span)
        plain = plain | members([span]) if adding else plain - members([span])
    assert (members(ranges), ranges.size, bool(ranges)) == (plain, len(plain), bool(plain))
    assert all(start < end and start - 1 not in plain for start, end in ranges)
    wanted = members([asked])
    assert members(ranges.within(*asked)) == wanted & plain
    assert members(ranges.gaps(*asked)) == wanted - plain
    assert not wanted or ranges.covers(*asked) == (wanted <= plain)
