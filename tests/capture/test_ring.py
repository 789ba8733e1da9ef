import pytest
from helpers import ring_scenarios
from helpers.sandboxed import sandboxed


@pytest.mark.emulation
def test_more_interfaces_are_captured_than_select_has_descriptors_for():
    assert sandboxed(ring_scenarios.rings_with_few_descriptors_left, 10) == [1] * 10
