import vodbed


def test_without_the_search_the_formulas_settings_stay(tmp_path):
    def answer(name, workload, **keys):
        experiment = {
            "topology": {"proxies": 1},
            "workload": {"rate": "6/min", "duration": "1min", **workload},
            "schemes": [{"scheme": "mpatch", "threshold": "auto"}],
        }
        results = vodbed.simulate(experiment | keys, tmp_path / name, report=False, jobs=1)
        notes = " ".join(note["text"] for note in results.manifest["notes"])
        return results.table("settings", "mpatch")["threshold"].item(), notes

    by_formula, _ = answer("finish", {})
    threshold, notes = answer("leave", {"viewers": {"leave": "6/min"}}, search=False)
    assert threshold == by_formula
    assert "those for Poisson requests" in notes
