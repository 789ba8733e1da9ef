"""The `model` engine: exact long-run rates where a closed form describes the experiment."""

from vodbed.analytic import lru
from vodbed.analytic.simulated import simulated_row
from vodbed.domain.errors import InputError
from vodbed.domain.fec import Fec
from vodbed.domain.plan import (
    NO_FOLDERS,
    Folders,
    Outcome,
    Outcomes,
    Plan,
    Progress,
    SchemePlan,
    no_progress,
)
from vodbed.models.parity import overhead
from vodbed.planning.closed_form import (
    UNKNOWN_TREES,
    Row,
    bound_rate,
    exact_row,
    settings_table,
    steady_state_of,
)
from vodbed.planning.demand import demand_varies
from vodbed.planning.steady_state import SteadyState
from vodbed.routing.link_loads import routings_of

_RATES = (
    *("origin_rate", "wan_rate", "client_rate", "origin_bps", "wan_bps", "client_bps"),
    "backbone_bps",
)
_MEANS = (*_RATES, "cost", "cache_mean_bytes")
COLUMNS = (
    *_RATES,
    "startup_mean_s",
    *("cost", "bound_rate", "byte_hit_ratio", "join_rate", "prefix_bytes", "cache_mean_bytes"),
    *("printed_origin_rate", "printed_client_rate", "printed_cost"),
    *("printed_join_rate", "printed_cache_bytes"),
    *("blocked", "blocking", "origin_rate_low", "origin_rate_high"),  # matter when simulated
    *(f"{name}_tapered" for name in _MEANS),
)
_ENDS = ("origin", "wan")  # the backbone's first and last links


def _parity_note(fec: Fec) -> str:
    return (
        f"The backbone includes parity, at the {overhead(fec):.1%} that it adds to a long stream. "
        f"Each stream's end changes that by up to {fec.columns + 1} packets, which `vodbed "
        "simulate` counts."
    )


def model(plan: Plan, folders: Folders = NO_FOLDERS, progress: Progress = no_progress) -> Outcomes:
    for index, scheme_plan in enumerate(plan.schemes):
        progress(scheme_plan.label, index / len(plan.schemes))
        state = steady_state_of(plan, scheme_plan)
        table = settings_table(plan, scheme_plan)
        notes = list(scheme_plan.notes)
        kind = "simulated" if isinstance(state, str) else "exact"
        approximate = lru.approximate_row(plan, scheme_plan)
        if isinstance(approximate, dict):
            row, kind = approximate, "approximate"
            notes.append(lru.NOTE)
        elif isinstance(state, str):
            row, method = simulated_row(plan, scheme_plan)
            row |= {
                "bound_rate": bound_rate(plan, scheme_plan),
                "prefix_bytes": float(table["prefix_bytes"].sum()),
            }
            lack = "Che's approximation does not apply" if approximate else "No closed form applies"
            notes.append(f"{lack}, because {approximate or state}. {method}")
        else:
            row = exact_row(plan, state) | {"blocked": 0, "blocking": 0.0}
            if fec := plan.experiment.emulation.fec:
                notes.append(_parity_note(fec))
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
        yield Outcome(scheme_plan.label, {**summary, "model": kind}, {"settings": table}, [], notes)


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
        fec = experiment.emulation.fec
        video = float(state.library.bitrates @ state.backbone(routing))
        return video * (1 + overhead(fec) if fec else 1), None
    reason = "The backbone has no closed form, since Steiner trees change shape as proxies join."
    try:
        simulated, _ = simulated_row(plan, scheme_plan)
    except InputError:
        return None, f"{reason} There are too many requests to simulate it."
    # Scaling by the part that is known exactly takes out most of the simulation's chance.
    exact, drawn = (sum(each[f"{end}_bps"] or 0.0 for end in _ENDS) for each in (row, simulated))
    rate = (simulated["backbone_bps"] or 0.0) * exact / (drawn or 1.0)
    return rate, f"{reason} It is from simulating {simulated['requests']:,} requests."
