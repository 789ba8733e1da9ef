import pytest


def values(study):
    return [tuple(point.values.values()) for point in study.points]


def test_lists_multiply_and_the_last_changes_fastest(load):
    study = load("""
topology: {proxies: [2, 8]}
schemes: [unicast, {scheme: mpatch, threshold: [auto, 30s, 1min]}]
""")
    assert study.units == {"topology.proxies": "", "schemes.mpatch.threshold": "s"}
    assert values(study) == [(2, "auto"), (2, 30), (2, 60), (8, "auto"), (8, 30), (8, 60)]
    for point in study.points:
        assert len(point.experiment.topology.proxies) == point.values["topology.proxies"]
        threshold = point.experiment.schemes[1].parameters["threshold"]
        assert threshold == point.values["schemes.mpatch.threshold"]


@pytest.mark.parametrize(
    ("written", "unit", "expected"),
    [
        ("{from: 0.1ms, to: 0.3ms, step: 0.1ms}", "ms", [0.1, 0.2, 0.3]),
        ("{from: 0, to: 1s, step: 400ms}", "s", [0, 0.4, 0.8]),
        ("{from: 30ms, to: 10ms, step: -10ms}", "ms", [30, 20, 10]),
        ("{from: 1ms, to: 1s, factor: 10}", "ms", [1, 10, 100, 1000]),
        ("{from: 1ms, to: 1.21ms, factor: 1.1}", "ms", [1, 1.1, 1.21]),
        ("{from: 1ms, to: 1ms, step: 1ms}", "ms", [1]),
    ],
)
def test_ranges(load, written, unit, expected):
    study = load(f"topology: {{wan: {{delay: {written}}}}}")
    assert study.units == {"topology.wan.delay": unit}
    assert values(study) == [(value,) for value in expected]
    delays = [point.experiment.topology.links[1].down.delay for point in study.points]
    assert delays == pytest.approx([value / (1000 if unit == "ms" else 1) for value in expected])


def test_keys_that_move_together(load):
    study = load("""
seed: [1, 2]
schemes:
  - {scheme: mpatch, prefix: &v {sweep: [5s, 10s], together: v}}
  - {scheme: upatch, label: other, prefix: *v}
""")
    assert list(study.units) == ["seed", "schemes.mpatch.prefix", "schemes.other.prefix"]
    assert values(study) == [(1, 5, 5), (1, 10, 10), (2, 5, 5), (2, 10, 10)]


def test_a_list_that_is_a_value_is_swept_only_when_asked(load):
    assert values(load("topology: {base: backbone, proxies: [Rome, Paris]}")) == [()]
    study = load("topology: {base: backbone, proxies: {sweep: [[Rome], [Rome, Paris]]}}")
    assert values(study) == [("[Rome]",), ("[Rome, Paris]",)]
    assert [len(point.experiment.topology.lans) for point in study.points] == [1, 2]


def test_whole_sections_and_their_names(load):
    assert values(load("topology: [star, tree]")) == [("star",), ("tree",)]
    study = load("workload: {sweep: [{}, {shift: 1min}], names: [steady, shifting]}")
    assert values(study) == [("steady",), ("shifting",)]
    assert [bool(point.experiment.workload.shift) for point in study.points] == [False, True]


def test_unlike_units_stay_text(load):
    study = load("cache: [10%, 1MB]")
    assert (values(study), study.units) == ([("10%",), ("1MB",)], {"cache": ""})


def test_points_share_what_the_sweep_leaves_alone(load):
    study = load("""
topology: {proxies: 100}
media: wang
workload: {rate: [10/min, 50/min, 500/min]}
cache: {from: 1%, to: 20%, step: 1%}
""")
    experiments = [point.experiment for point in study.points]
    assert len(experiments) == 60
    assert len({id(each.topology) for each in experiments}) == 1
    assert len({id(each.videos) for each in experiments}) == 1
    assert len({id(each.workload) for each in experiments}) == 3


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ("seed: []", "the list is empty"),
        ("media: {duration: [60s, 1min]}", "'1min' is in the sweep twice"),
        ("repeats: [1, 2]", "give one value"),
        ("seed: {from: 1, to: 5}", "needs either `step` or `factor`"),
        ("seed: {from: 1, to: 5, step: -1}", "never gets"),
        ("seed: {from: 0, to: 5, factor: 2}", "never gets"),
        ("seed: {from: 1, to: 1e15, step: 1}", "more than 10,000 values"),
        (
            "media: {duration: {from: 1s, to: 5%, step: 1s}}",
            "media.duration.to: '5%' has the wrong",
        ),
        ("seed: &n {from: 1, to: 999, step: 1}\nspeedup: *n", "more than 10,000 points"),
        ("topology: [{proxies: [1, 2]}, tree]", "a sweep cannot hold another"),
        ("seed: {sweep: [1, 2], names: [a]}", "give 2 names"),
        ("seed: {sweep: [1, 2], together: a}\nspeedup: {sweep: [1], together: a}", "same number"),
        ("topology: {wan: {delay: [9ms, 5ms], jitter: 8ms}}", "at topology.wan.delay = 5ms"),
        ("topology: {links: [[1, 2]], proxies: [1, 2]}", "number of proxies or a node's name"),
        ("topology: {proxies: {from: 2000, to: 1, step: -1}}", "links in all"),
    ],
)
def test_faulty_sweeps(refusal, document, message):
    assert message in refusal(document)
