"""The `model` engine: exact long-run rates where a closed form describes the experiment."""

from collections.abc import Iterator
from math import isnan

import numpy as np
import pandas as pd

from vodbed.errors import InputError
from vodbed.models.bound import Ideal
from vodbed.models.rates import Rates
from vodbed.models.registry import model_of
from vodbed.network.loads import routings_of
from vodbed.plan import Outcome, Plan, SchemePlan
from vodbed.planning.demand import demand_varies, unsteadiness
from vodbed.planning.library import Library
from vodbed.planning.steady_state import SteadyState, setting

Row = dict[str, float | None]
_MEANS = (
    *("origin_rate", "wan_rate", "client_rate", "origin_bps", "wan_bps", "client_bps"),
    *("backbone_bps", "cost", "cache_mean_bytes"),
)
COLUMNS = (
    *("origin_rate", "wan_rate", "client_rate", "origin_bps", "wan_bps", "client_bps"),
    *("backbone_bps", "startup_mean_s"),
    *("cost", "bound_rate", "byte_hit_ratio", "join_rate", "prefix_bytes", "cache_mean_bytes"),
    *("printed_origin_rate", "printed_client_rate", "printed_cost"),
    *("printed_join_rate", "printed_cache_bytes"),
    *("blocked", "blocking", "origin_rate_low", "origin_rate_high"),  # matter when simulated
    *(f"{name}_tapered" for name in _MEANS),
)
UNKNOWN_TREES = (
    "The backbone and its links' loads are not predicted, since the controller's trees are unknown."
)
_ENDS = ("origin", "wan")  # the backbone's first and last links


def model(plan: Plan) -> Iterator[Outcome]:
    for scheme_plan in plan.schemes:
        state = _steady_state(plan, scheme_plan)
        table = settings_table(plan, scheme_plan)
        notes = list(scheme_plan.notes)
        if isinstance(state, str):
            row, method = _simulated_row(plan, scheme_plan)
            row |= {
                "bound_rate": bound_rate(plan, scheme_plan),
                "prefix_bytes": float(table["prefix_bytes"].sum()),
            }
            notes.append(f"No closed form applies, because {state}. {method}")
        else:
            row = _exact_row(plan, state) | {"blocked": 0, "blocking": 0.0}
            if state.library.varying.any():
                notes.append(
                    "The closed forms count streams. With variable-rate video they do not give "
                    "bits per second or bytes, which `vodbed simulate` does."
                )
        row["backbone_bps"], note = _backbone(plan, scheme_plan, state, row)
        if row["backbone_bps"] is None:
            row["backbone_bps_tapered"] = None
        notes += filter(None, [note])
        summary = {column: row.get(column) for column in COLUMNS}
        kind = "simulated" if isinstance(state, str) else "exact"
        yield Outcome(scheme_plan.label, {**summary, "model": kind}, {"settings": table}, [], notes)


def closed_form_rates(plan: Plan, scheme_plan: SchemePlan) -> Row | None:
    """None unless a closed form describes this scheme, cache and workload exactly."""
    state = _steady_state(plan, scheme_plan)
    return None if isinstance(state, str) else _exact_row(plan, state)


def bound_rate(plan: Plan, scheme_plan: SchemePlan) -> float | None:
    """The least origin rate of any scheme with the same prefixes, wait and kind of origin path."""
    state = _steady_state(plan, scheme_plan)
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


def _simulated_row(plan: Plan, scheme_plan: SchemePlan) -> tuple[Row, str]:
    # The simulator itself asks this module for closed forms.
    from vodbed.planning.simulated import simulated_row

    return simulated_row(plan, scheme_plan)


def _backbone(
    plan: Plan, scheme_plan: SchemePlan, state: SteadyState | str, row: Row
) -> tuple[float | None, str | None]:
    """Bits per second on all WAN links, and a note if they are unknown or less exact than `row`."""
    experiment, tree = plan.experiment, plan.experiment.emulation.tree
    routing, *later = routings_of(experiment.topology, tree or "shortest-path")
    if later and not demand_varies(experiment):
        return None, (
            "The backbone has no long-run rate, since links are cut or restored. "
            "`vodbed simulate` gives its bytes."
        )
    if isinstance(state, str):
        return row["backbone_bps"], UNKNOWN_TREES if row["backbone_bps"] is None else None
    if tree is None and state.multicasts:
        return None, UNKNOWN_TREES
    if state.library.varying.any():
        return None, None
    if routing.only_grows or not state.grows_trees:
        return float(state.library.bitrates @ state.backbone(routing)), None
    reason = "The backbone has no closed form, since Steiner trees change shape as proxies join."
    try:
        simulated, _ = _simulated_row(plan, scheme_plan)
    except InputError:
        return None, f"{reason} There are too many requests to simulate it."
    # Scaling by the part that is known exactly takes out most of the simulation's chance.
    exact, drawn = (sum(each[f"{end}_bps"] or 0.0 for end in _ENDS) for each in (row, simulated))
    rate = (simulated["backbone_bps"] or 0.0) * exact / (drawn or 1.0)
    return rate, f"{reason} It is from simulating {simulated['requests']:,} requests."


def _steady_state(plan: Plan, scheme_plan: SchemePlan) -> SteadyState | str:
    """The closed form, or why there is none."""
    choice = scheme_plan.choice
    formulas = model_of(choice.scheme, choice.parameters)
    if formulas is None:
        adaptive = choice.parameters.get("window") == "adaptive"
        return "the window adapts" if adaptive else "none is known for this scheme"
    if reason := unsteadiness(plan.experiment):
        return reason
    if choice.reallocate or any(setup.revisions for setup in scheme_plan.proxies):
        return "the cache is reallocated"
    state = SteadyState(plan, scheme_plan, formulas)
    return state.obstacle() or state


def _exact_row(plan: Plan, state: SteadyState) -> Row:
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
