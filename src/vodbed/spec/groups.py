"""Divides the proxies, in order, among the entries of a list."""

from vodbed.spec.node import BadValue, quote
from vodbed.spec.placement import MAX_PROXIES
from vodbed.spec.section import Section
from vodbed.spec.units import SHARE, whole


def group_sizes(groups: list[Section], proxies: int) -> list[int]:
    """Each entry's `proxies` is a count or a share. Entries without it split the rest evenly."""

    def size(text: str) -> int:
        if "%" not in text:
            return whole(0, MAX_PROXIES)(text)
        exact = SHARE(text) * proxies
        if abs(exact - round(exact)) > 0.005 * proxies:
            raise BadValue(f"{quote(text)} of {proxies} proxies is {exact:g}: give a whole number")
        return round(exact)

    given = [group.optional("proxies", size) for group in groups]
    taken, open_ended = sum(filter(None, given)), given.count(None)
    rest = proxies - taken
    if rest < open_ended or (rest % open_ended if open_ended else rest):
        state = f"{open_ended} more cannot share the rest evenly" if open_ended else "no more"
        raise groups[-1].node.error(
            f"the topology has {proxies} proxies, but these entries take {taken} and {state}: "
            "give each entry its number of `proxies`"
        )
    return [rest // open_ended if count is None else count for count in given]
