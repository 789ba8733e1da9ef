"""Chooses which of CDC's links to release. Each is (size, cost), and the answer their places."""

from collections.abc import Sequence

_SLACK = 1e-6  # sizes are sums of floats


def greedy(links: Sequence[tuple[float, float]], needed: float) -> list[int]:
    """Ishikawa's rule: take the least cost / min(needed, size), and repeat for what is left."""
    left = dict(enumerate(links))
    chosen = []
    while needed > _SLACK and left:
        scores = {place: cost / min(needed, size) for place, (size, cost) in left.items()}
        chosen.append(min(scores, key=scores.__getitem__))
        needed -= left.pop(chosen[-1])[0]
    return chosen


def cheapest(links: Sequence[tuple[float, float]], needed: float) -> list[int]:
    """The set that frees enough at the least cost, by a knapsack table of undominated choices."""
    table: list[tuple[float, float, tuple[int, ...]]] = [(needed, 0.0, ())]  # lacking, cost, places
    for place, (size, cost) in enumerate(links):
        taking = [
            (0.0 if lacking - size < _SLACK else lacking - size, spent + cost, (*places, place))
            for lacking, spent, places in table
            if lacking > 0
        ]
        choices, table = sorted(table + taking), []
        for choice in choices:
            if not table or choice[1] < table[-1][1]:
                table.append(choice)
    return list(table[0][2])
