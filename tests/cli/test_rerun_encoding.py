"""A changed digest is a failure, unless vodbed itself now encodes videos differently."""

from types import SimpleNamespace

import pandas as pd
import pytest

from vodbed.cli.rerun import _numbers
from vodbed.results.compare import compare
from vodbed.results.provenance import VIDEO_ENCODING


def results(folder, digest, origin_s=10.0, **versions):
    row = {"point": 1, "repeat": 1, "label": "a", "fault": None}
    manifest = {"engine": "run", "versions": versions, "swept": {}, "labels": {}}
    summary = pd.DataFrame([row | {"video_sha256": digest, "origin_s": origin_s}])
    return SimpleNamespace(
        folder=folder, summary=summary, manifest=manifest | {"points": 1, "repeats": 1}
    )


@pytest.mark.parametrize(
    ("versions", "origin_s", "differing", "verdict"),
    [
        ({}, 10.0, [], "Reproduced, apart from the video bytes"),
        ({}, 20.0, ["origin_s"], "DIFFERENT"),
        ({VIDEO_ENCODING: "3"}, 10.0, ["video_sha256"], "DIFFERENT"),
    ],
)
def test_an_older_encoding_is_explained(tmp_path, versions, origin_s, differing, verdict):
    after = results(tmp_path, "new", **{VIDEO_ENCODING: "3"})
    comparison = compare(results(tmp_path, "old", origin_s, **versions), after)
    assert [each.name for each in comparison.differences] == differing
    *lines, last = _numbers(comparison, after)
    assert last.startswith(verdict)
    assert ("Not compared: video_sha256" in "".join(lines)) == (not versions)
