import pickle
import subprocess

import numpy as np
import pytest

from vodbed.domain.errors import InputError
from vodbed.domain.experiment import (
    Cost,
    DailyCycle,
    Emulation,
    FlashCrowd,
    Interaction,
    LoggedWorkload,
    PopularityShift,
)
from vodbed.schemes.machinery.registry import builtin_schemes
from vodbed.spec.load import load_any, load_document, load_study
from vodbed.system import builtin

CONTRACT = """\
seed: 1
speedup: 20
topology:                  # inline, or the name or path of a file like those in topologies/
  shape: star              # or  file: Abilene.graphml
  proxies: 3
  wan: {delay: 20ms, loss: 0%}     # one way, origin to each proxy; also jitter, bandwidth
media:                     # inline, or a catalogue like those in media/
  videos: 1                # generated; or  files: [talk.mp4]
  duration: 100s
  bitrate: 200kbit         # of the transport stream
workload:
  log: requests.csv        # time,proxy,video: seconds, and numbers from 1 (or names)
  # or  rate: 6/min (per proxy), duration: 10min, zipf_theta: 0.271 (share ∝ 1/rank^(1−θ))
schemes:
  - {scheme: mpatch, prefix: 10s, threshold: 30s}
  - {scheme: mmpatch-dynamic, prefix: 10s, threshold: auto}
  - {scheme: abpc, slot: 10s, window: 40s, label: abpc-short}
"""
OWN_SCHEME = """\
from vodbed.schemes import Parameter, Scheme

class Own(Scheme):
    name = "own"
    parameters = (Parameter("maxWait", "time", 2.5, ""), Parameter("copies", "count", 1, ""))

    @classmethod
    def check(cls, settings, video):
        return "too many copies" if 6 / settings["copies"] < 1 else None

    def on_request(self, viewer):
        self.relay(viewer, self.video.duration)
"""


def test_the_contract_example(experiment, tmp_path):
    (tmp_path / "requests.csv").write_text("time,proxy,video\n0,1,1\n")
    loaded = experiment(CONTRACT)
    assert (loaded.name, loaded.seed, loaded.emulation.speedup) == ("trial", 1, 20)
    assert [link.down.delay for link in loaded.topology.links] == [0, 0.02, 0.02, 0.02]
    assert [(video.duration, video.bitrate) for video in loaded.videos] == [(100, 200e3)]
    assert loaded.workload == LoggedWorkload(tmp_path / "requests.csv")
    mpatch, dynamic, abpc = loaded.schemes
    assert (mpatch.label, mpatch.parameters["threshold"], mpatch.cache) == ("mpatch", 30, None)
    assert (dynamic.parameters["prefix"], dynamic.parameters["threshold"]) == (10, "auto")
    assert (abpc.label, abpc.scheme, abpc.parameters["window"]) == ("abpc-short", "abpc", 40)
    assert pickle.loads(pickle.dumps(loaded)) == loaded


def test_everything_has_a_default(experiment):
    loaded = experiment("{}")
    assert len(loaded.topology.proxies) == 4
    assert all(link.down.is_plain and link.up.is_plain for link in loaded.topology.links)
    assert (loaded.workload.duration, loaded.workload.demands[0].rate) == (600, 0.1)
    assert [choice.label for choice in loaded.schemes] == ["unicast", "mpatch"]
    assert (loaded.cost, loaded.emulation) == (Cost(), Emulation())


@pytest.mark.parametrize(("name", "scheme"), builtin_schemes().items())
def test_every_scheme_takes_its_own_defaults(experiment, name, scheme):
    (choice,) = experiment(f"schemes: {name.upper()}").schemes
    assert choice.scheme == name
    assert choice.parameters == {each.name: each.default for each in scheme.parameters}


@pytest.mark.parametrize("folder", ["experiments", "topologies", "media"])
def test_shipped_files_load_by_name_from_any_folder(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, path in builtin.names(folder, ".yaml").items():
        if folder == "experiments":
            assert load_study(name) == load_any(path)
        else:
            key = "media" if folder == "media" else "topology"
            loaded = load_document({key: name}, tmp_path, "test").points[0].experiment
            assert load_any(path) in (loaded.videos, loaded.topology)


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(InputError, match="did you mean 'backbone'"):
        load_any("bakbone")


def test_a_document_from_python(tmp_path):
    document = {"seed": np.arange(2), "network": {"repair": False}, "cost": {"beta": 0.4}}
    study = load_document(document, tmp_path, "notebook")
    assert [point.experiment.seed for point in study.points] == [0, 1]
    assert study.points[0].experiment.emulation.repair is False
    assert study.points[0].experiment.cost == Cost(beta=0.4)
    with pytest.raises(InputError, match=r"^notebook: media.duration: '100' has no unit"):
        load_document({"media": {"duration": 100}}, tmp_path, "notebook")
    document["cost"] = document
    with pytest.raises(InputError, match="levels deep"):
        load_document(document, tmp_path, "notebook")


def test_zipf_shares_and_classes(experiment):
    workload = experiment("""
topology: {proxies: 4}
media: {videos: 3}
workload:
  zipf_theta: 0
  classes:
    - {proxies: 50%, rate: 60/min}
    - {proxies: 1, most_popular: 3}
    - {popularity: [1, 1, 2]}
""").workload
    assert [demand.rate for demand in workload.demands] == [1, 1, 0.1, 0.1]
    assert workload.demands[1].popularity == pytest.approx([6 / 11, 3 / 11, 2 / 11])
    assert workload.demands[2].popularity == pytest.approx([3 / 11, 2 / 11, 6 / 11])
    assert workload.demands[3].popularity == (0.25, 0.25, 0.5)


def test_workloads_that_change(experiment):
    workload = experiment("""
media: mixed
workload:
  daily: {period: 10min, peak: 5min}
  flash_crowds: [{start: 1min, duration: 30s, video: Match}, {start: 0, duration: 1s, factor: 2}]
  shift: 2min
  viewers: {pause: 36/h, leave: 1/10min}
""").workload
    assert workload.daily == DailyCycle(600, 0.5, 300)
    assert workload.flash_crowds == (FlashCrowd(60, 30, 10, 1), FlashCrowd(0, 1, 2, None))
    assert workload.shift == PopularityShift(120, 1)
    assert workload.interaction == Interaction(0.01, 30, 0, 1 / 600)


def test_a_log_with_its_own_columns(experiment, tmp_path):
    (tmp_path / "logs").mkdir()
    (tmp_path / "logs" / "day.csv").touch()
    workload = experiment(
        r"workload: {log: logs\day.csv, columns: {time: When, video: 3}, encoding: cp1252}"
    ).workload
    path = tmp_path / "logs" / "day.csv"
    assert workload == LoggedWorkload(path, {"time": "When", "video": "3"}, encoding="cp1252")


def test_cache_for_all_for_a_scheme_and_for_a_proxy(experiment):
    shared, own, each, unlimited = experiment("""
topology: {proxies: 3}
media: {videos: 4, duration: 100s, bitrate: 200kbit}
cache: {size: 10%, grain: 1s}
schemes:
  - mpatch
  - {scheme: upatch, cache: 2MB, allocator: proportional}
  - {scheme: sbatch, cache: {per_proxy: [{proxies: 1, size: 1MB}, {size: 50%}], reallocate: 1min}}
  - {scheme: mmerge, cache: unlimited}
""").schemes
    assert (shared.cache, shared.allocator, shared.grain) == ((1e6,) * 3, "optimal", 1)
    assert (own.cache, own.allocator, own.grain) == ((2e6,) * 3, "proportional", 1)
    assert (each.cache, each.reallocate) == ((1e6, 5e6, 5e6), 60)
    assert unlimited.cache is None


def test_prefix_is_another_name_for_a_cached_slot(experiment):
    (choice,) = experiment("schemes: {scheme: patch-cache, prefix: 5s}").schemes
    assert choice.parameters["slot"] == 5


def test_a_users_scheme(experiment, refusal, tmp_path):
    (tmp_path / "mine.py").write_text(OWN_SCHEME)
    (choice,) = experiment("schemes: [{scheme: mine.py, maxWait: 1min}]").schemes
    assert (choice.label, choice.scheme) == ("own", str(tmp_path / "mine.py"))
    assert choice.parameters == {"maxWait": 60, "copies": 1}
    assert "too many copies" in refusal("schemes: [{scheme: mine.py, copies: 7}]")
    assert "mine.py, line 9: ZeroDivision" in refusal("schemes: [{scheme: mine.py, copies: 0}]")


def test_controller_and_tree_imply_each_other(experiment, refusal, tmp_path):
    def chosen(keys):
        emulation = experiment(f"network: {{{keys}}}").emulation
        return emulation.controller, emulation.tree

    steiner, own = builtin.folder("controllers") / "steiner.py", tmp_path / "app.py"
    own.write_text("pass\n")
    assert chosen("controller: multicast") == (None, "shortest-path")
    assert chosen("controller: steiner") == chosen("tree: steiner") == (steiner, "steiner")
    assert chosen("controller: app.py") == (own, None)
    assert chosen("controller: app.py, tree: steiner") == (own, "steiner")
    own.write_text("pass\ndef\n")
    assert "app.py, line 2" in refusal("network: {controller: app.py}")


def test_drawn_videos_depend_on_the_catalogues_seed_alone(experiment):
    media = "media: {videos: %d, duration: {min: 1min, max: 2min}, variation: 40%%, seed: %d}\n"
    videos = experiment(media % (5, 1)).videos
    assert experiment(media % (9, 1) + "seed: 2").videos[:5] == videos
    assert experiment(media % (5, 2)).videos != videos
    assert len({video.duration for video in videos}) > 1
    for video in videos:
        assert 60 <= video.duration <= 120
        assert video.size == pytest.approx(video.duration * 200e3 / 8)
        assert max(abs(rate / 200e3 - 1) for rate in video.scene_bitrates) == pytest.approx(0.4)


def test_listed_videos(experiment):
    videos = experiment("""
media:
  bitrate: 100kbit
  videos:
    - no
    - {name: part, count: 2, duration: 1min}
    - {scene_bitrates: [100kbit, 400kbit], duration: 20s}
""").videos
    assert [video.name for video in videos] == ["no", "part 1", "part 2", "video 4"]
    assert [video.duration for video in videos] == [100, 60, 60, 20]
    assert videos[3].scene_bitrates == (100e3, 400e3, 100e3)
    assert videos[3].bitrate == 220e3


def test_footage_is_probed_and_exported(load, refusal, tmp_path):
    source = ["-f", "lavfi", "-i", "color=size=16x16:rate=5:duration=3"]
    subprocess.run(["ffmpeg", "-v", "error", *source, tmp_path / "talk.mp4"], check=True)
    study = load("media: {files: [talk.mp4]}")
    (video,) = study.points[0].experiment.videos
    assert (video.name, video.duration, video.file) == ("talk", 3, str(tmp_path / "talk.mp4"))

    again = load_study(study.export(tmp_path / "out"))
    (copy,) = again.points[0].experiment.videos
    assert (copy.name, copy.duration, copy.file) == ("talk", 3, f"{tmp_path}/out/inputs/talk.mp4")
    assert again.fingerprint == study.fingerprint

    assert "did you mean 'talk.mp4'" in refusal("media: {files: [tlak.mp4]}")
    (tmp_path / "talk.mp4").write_text("not a video")
    assert refusal("media:\n  files: [talk.mp4]").startswith(
        "trial.yaml, line 2: media.files[1].file: talk.mp4 cannot be read as video"
    )
