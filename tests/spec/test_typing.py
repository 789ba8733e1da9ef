"""A file as people save or type it means the same as a tidy one."""

import pytest

TIDY = """\
# Étude
name: "first try"
topology:
  wan: {delay: 1.5ms, loss: 0.5%}
workload:
  zipf_theta: 0.271
network:
  repair: false
schemes:
  - scheme: mmpatch-dynamic
    prefix: 2.5s
"""
VARIANTS = {
    "byte-order mark": TIDY.encode("utf-8-sig"),
    "UTF-16": TIDY.encode("utf-16"),
    "UTF-16 without a mark": TIDY.encode("utf-16-be"),
    "UTF-32": TIDY.encode("utf-32"),
    "a code page in a comment": TIDY.encode("cp1252"),
    "CRLF": TIDY.replace("\n", "\r\n"),
    "CR": TIDY.replace("\n", "\r"),
    "tabs for indents": TIDY.replace("  ", "\t"),
    "tabs after colons": TIDY.replace(": ", ":\t"),
    "no-break spaces": TIDY.replace(" ", "\xa0"),
    "capitals": TIDY.upper().replace("FIRST TRY", "first try"),
    "smart quotes": TIDY.replace('"first try"', "“first try”"),
    "decimal commas": TIDY.replace(".", ","),
    "hyphens and underscores": TIDY.replace("f_t", "f-t").replace("h-d", "h_d"),
    "spaces before units": TIDY.replace("5ms", "5 ms").replace("%", " %"),
    "no for false": TIDY.replace("false", "No"),
    "document markers": f"---\n{TIDY}...\n",
    "a Markdown fence": f"```yaml\n{TIDY}```\n",
    "a merge key": TIDY.replace("{delay: 1.5ms,", "{<<: {delay: 1.5ms, loss: 9%},"),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_means_the_same(experiment, variant):
    assert experiment(VARIANTS[variant]) == experiment(TIDY)


def test_tabs_whose_width_matters_are_refused(refusal):
    assert "line 3: tabs and spaces" in refusal("workload:\n    daily:\n\tduration: 1h\n")


@pytest.mark.parametrize("name", ["no", "1:30", "010", "1e3", "2026-01-02", "=1+1", "../x"])
def test_names_stay_text(experiment, name):
    loaded = experiment(f"name: {name}\nschemes:\n- scheme: unicast\n  label: {name}")
    assert loaded.name == loaded.schemes[0].label == name
