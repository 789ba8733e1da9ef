import pytest

BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 12))


@pytest.mark.parametrize(
    ("document", "place", "remedy"),
    [
        ("seed: 1\nspeedop: 2", "2: speedop", "did you mean 'speedup'"),
        ("topology:\n  wan:\n    dealy: 1ms", "3: topology.wan.dealy", "did you mean 'delay'"),
        ("topology:\n  wan: {delay: 20}", "2: topology.wan.delay", "no unit: write a time"),
        ("topology:\n  wan: {delay:20ms}", "2: topology.wan.delay:20ms", "space after the colon"),
        ("topology:\n  wan: 20ms", "2: topology.wan", "keys are expected"),
        ("topology: {wan: {loss: 2}}", "1: topology.wan.loss", "write a percentage"),
        ("topology: {wan: {jitter: 1ms}}", "1: topology.wan", "raise `delay`"),
        ("topology: {proxies: 0}", "1: topology.proxies", "the least is 1"),
        ("topology: {proxies: 1e9}", "1: topology.proxies", "the most is 2000"),
        ("topology: {fanout: 3}", "1: topology.fanout", "remove 'fanout'"),
        ("topology: {wan: {links: []}}", "1: topology.wan.links", "unknown key 'links'"),
        ("topology: bakbone", "1: topology", "did you mean 'backbone'"),
        ("topology: {proxies: [a, A]}", "1: topology.proxies[2]", "its own `name`"),
        ("media: {duration: 1:30}", "1: media.duration", "hours or minutes"),
        ("media: {videos: no}", "1: media.videos", "write a whole number"),
        ("media: {videos: [a, a]}", "1: media.videos[2]", "its own `name`"),
        ("media: {files: [gone.mp4]}", "1: media.files[1].file", "no file 'gone.mp4'"),
        ("seed: 010", "1: seed", "leading zero"),
        ("seed: -1", "1: seed", "the least is 0"),
        ("seed:", "1: seed", "write one, or remove the key"),
        ("speedup: .inf", "1: speedup", "or write auto"),
        ("speedup: 20\nnetwork: {timing: live}", "1: speedup", "remove `speedup`"),
        ("workload: {zipf_theta: .nan}", "1: workload.zipf_theta", "not a finite number"),
        ("workload: {zipf_theta: 1.25}", "1: workload.zipf_theta", "the most is 1"),
        ("workload: {log: gone.csv}", "1: workload.log", "paths start from"),
        ("workload: {log: trial.yaml, rate: 1/s}", "1: workload.rate", "remove 'rate'"),
        ("workload: {popularity: [1, 2]}", "1: workload.popularity", "give 1 weights"),
        ("workload: {classes: [{proxies: 3}]}", "1: workload.classes[1]", "has 4 proxies"),
        ("workload: {classes: [{}, {}, {}]}", "1: workload.classes[3]", "evenly"),
        ("cache: {per_proxy: [1MB, 2MB]}", "1: cache.per_proxy", "give 4 sizes"),
        ("cache: [{sweep: [1%]}]", "1: cache[1].sweep", "cannot hold another"),
        ("cache: 100", "1: cache.size", "share of the catalogue"),
        ("cost: {beta: 0.4, exponent: 1}", "1: cost.exponent", "remove 'exponent'"),
        ("network: {controller: multicast, tree: steiner}", "1: network.tree", "remove `tree`"),
        ("schemes: [mptach]", "1: schemes[1].scheme", "did you mean 'mpatch'"),
        ("schemes: [{shceme: mpatch}]", "1: schemes[1].shceme", "did you mean 'scheme'"),
        ("schemes: []", "1: schemes", "list between 1 and"),
        ("schemes:\n- mpatch\n- mpatch", "3: schemes[2]", "its own `label`"),
        ("schemes:\n- {scheme: mpatch, slot: 1s}", "2: schemes[1].slot", "choose from prefix"),
        ("schemes:\n- {scheme: mpatch, min_prefix: 1s}", "2: schemes[1]", "prefix: auto"),
        ("schemes:\n- {scheme: obp, slot: 0s}", "2: schemes[1].slot", "more than 0"),
        ("schemes: {scheme: cdc, policy: lru}", "1: schemes.policy", "choose from ls-"),
        ("seed: 1\nSeed: 2", "2: seed", "also on line 1"),
        ("seed: *x", "1: seed", "define it first"),
        ("seed: &x [*x]", "1: seed[1]", "define it first"),
        ("seed: !!python/name:os.getpid", "1: seed", "remove it"),
        ("seed: 1\n---\nseed: 2", "3", "keep one in each file"),
        ("seed: 1\nmedia: {videos: 1\nname: x", "2", "close each"),
        ('seed: 1\nname: "C:\\video"x', "2", "indentation"),
        ("seed: 1\nname: a\x1bb", "2", "delete it"),
        ("cache: [0,5%, 1%]", "1: cache", "write decimals with a point"),
        ("name: Caf\xe9".encode("cp1252"), "1: name", "save the file as UTF-8"),
        ("seed: " + "[" * 100_000, "1", "check the brackets"),
        ("seed: " + "[" * 30 + "]" * 30, "1: seed[1]", "levels deep"),
        (BOMB, "5: a4", "aliases stand for"),
    ],
    ids=lambda value: repr(value[:30]),
)
def test_a_fault_is_named_with_file_line_key_and_remedy(refusal, document, place, remedy):
    message = refusal(document)
    assert message.startswith(f"trial.yaml, line {place}")
    assert remedy in message
    assert "\n" not in message


def test_a_fault_in_an_included_file_names_that_file(refusal, tmp_path):
    (tmp_path / "net.yaml").write_text("proxies: 2\nwan: {delay: 5}\n")
    assert refusal("topology: net").startswith("net.yaml, line 2: topology.wan.delay: ")
    (tmp_path / "net.yaml").write_text("wan: {delay: [1ms, 2ms]}\n")
    assert "only the experiment file can sweep" in refusal("topology: net.yaml")
    (tmp_path / "net.yaml").write_text("base: net.yaml\n")
    assert "does a file name itself" in refusal("topology: net.yaml")


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"# nothing\n", "is empty"), (b"\x89PNG\0\0\0", "not a text file"), (b"#" * 9**8, "8 MB")],
    ids=["empty", "binary", "huge"],
)
def test_the_wrong_kind_of_file(refusal, content, cause):
    assert cause in refusal(content)
