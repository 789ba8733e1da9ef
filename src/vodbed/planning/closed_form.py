"""What the closed forms predict for a planned scheme. Every engine reports it beside its own."""

from math import isnan

import numpy as np
import pandas as pd

from vodbed.domain.plan import Plan, SchemePlan
from vodbed.models.bound import Ideal
from vodbed.models.broadcast import BROADCASTS
from vodbed.models.rates import Rates
from vodbed.models.registry import model_of
from vodbed.planning.broadcast import BroadcastState
from vodbed.planning.demand import unsteadiness
from vodbed.planning.library import Library
from vodbed.planning.steady_state import SteadyState, setting

Row = dict[str, float | None]
UNKNOWN_TREES = (
    "The backbone and its links' loads are not predicted, since the controller's trees are unknown."
)


def closed_form_rates(plan: Plan, scheme_plan: SchemePlan) -> Row | None:
    """None unless a closed form describes this scheme, cache and workload exactly."""
    state = steady_state_of(plan, scheme_plan)
    return None if isinstance(state, str) else exact_row(plan, state)


def bound_rate(plan: Plan, scheme_plan: SchemePlan) -> float | None:
    """The least origin rate of any scheme with the same prefixes, wait and kind of origin path."""
    state = steady_state_of(plan, scheme_plan)
    if not isinstance(state, str):
        return state.bound()
    choice = scheme_plan.choice
    if choice.scheme == "mmerge" and not choice.reallocate and not unsteadiness(plan.experiment):
        return SteadyState(plan, scheme_plan, Ideal()).bound()
    return None


def settings_table(plan: Plan, scheme_plan: SchemePlan) -> pd.DataFrame:
    """The settings at time 0, a row for each proxy and video."""
    library = Library(plan.experiment.videos)
    table = pd.DataFrame([dict(each) for setup in scheme_plan.proxies for each in setup.settings])
    # A user's scheme may have parameters of these names.
    table = table.rename(
        columns={key: f"{key}_setting" for key in ("proxy", "video", "prefix_bytes")}
    )
    proxies, videos = np.divmod(np.arange(len(table)), len(library.all))
    table.insert(0, "proxy", proxies + 1)
    table.insert(1, "video", videos + 1)
    prefixes = np.minimum(setting(scheme_plan, "prefix"), library.lengths)
    table["prefix_bytes"] = library.prefix_bytes(videos, prefixes.ravel())
    return table


def steady_state_of(plan: Plan, scheme_plan: SchemePlan) -> SteadyState | str:
    """The closed form, or why there is none."""
    choice = scheme_plan.choice
    formulas = model_of(choice.scheme, choice.parameters)
    if formulas is None and choice.scheme not in BROADCASTS:
        adaptive = choice.parameters.get("window") == "adaptive"
        return "the window adapts" if adaptive else "none is known for this scheme"
    if reason := unsteadiness(plan.experiment):
        return reason
    if choice.reallocate or any(setup.revisions for setup in scheme_plan.proxies):
        return "the cache is reallocated"
    if formulas is None:
        return BroadcastState(plan, scheme_plan)
    state = SteadyState(plan, scheme_plan, formulas)
    return state.obstacle() or state


def exact_row(plan: Plan, state: SteadyState) -> Row:
    library, cost = state.library, plan.experiment.cost
    rates, printed = state.rates(), state.printed()
    # A scheme sends some parts of a video more often than others, so a mean bitrate will not do.
    bitrates = np.where(library.varying, np.nan, library.bitrates)
    played = plan.rates.sum(axis=0) * library.lengths @ bitrates
    held = state.mean_held()
    printed_client = printed["client"] if cost.client else 0.0
    row = {
        "origin_rate": np.sum(rates.origin),
        "wan_rate": np.sum(rates.wan),
        "client_rate": np.sum(rates.client),
        "origin_bps": bitrates @ rates.origin,
        "wan_bps": bitrates @ rates.wan,
        "client_bps": bitrates @ rates.client,
        "cost": library.weights @ rates.price(cost),
        "bound_rate": state.bound(),
        "byte_hit_ratio": 1 - bitrates @ rates.wan / played if played else np.nan,
        "startup_mean_s": state.mean_wait(),
        "join_rate": np.sum(rates.joins),
        "prefix_bytes": state.prefix_bytes.sum(),
        "cache_mean_bytes": state.prefix_bytes.sum() + (held * bitrates / 8)[held > 0].sum(),
        "printed_origin_rate": printed["origin"].sum(),
        "printed_client_rate": printed["client"].sum(),
        "printed_cost": library.weights @ Rates(0, 0, printed_client, printed["tree"]).price(cost),
        "printed_join_rate": printed["joins"].sum(),
        "printed_cache_bytes": printed["cached"] @ bitrates / 8,
    }
    return {column: None if isnan(value) else float(value) for column, value in row.items()}
