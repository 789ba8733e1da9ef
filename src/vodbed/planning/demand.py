"""How a workload departs from steady Poisson requests for whole videos."""

from vodbed.domain.experiment import Experiment, Interaction, RandomWorkload


def changes_with_time(workload: RandomWorkload) -> bool:
    """A swing of 0 or a factor of 1, as at one end of a sweep, changes nothing."""
    daily = workload.daily is not None and workload.daily.swing != 0
    crowds = any(crowd.factor != 1 for crowd in workload.flash_crowds)
    return daily or crowds or workload.shift is not None


def demand_varies(experiment: Experiment) -> bool:
    """Such demand has no long-run rate. Nothing says that a log's demand is steady."""
    workload = experiment.workload
    return not isinstance(workload, RandomWorkload) or changes_with_time(workload)


def unsteadiness(experiment: Experiment) -> str | None:
    workload = experiment.workload
    if not isinstance(workload, RandomWorkload):
        return "the requests come from a log"
    if changes_with_time(workload):
        return "the request rates change with time"
    return "viewers pause, seek or leave" if habits_of(workload) else None


def habits_of(workload: RandomWorkload) -> Interaction | None:
    """None if all viewers watch from start to end."""
    habits = workload.interaction
    if habits and (habits.pause_rate + habits.seek_rate + habits.leave_rate or habits.retention):
        return habits
    return None
