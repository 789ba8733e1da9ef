"""Runs the benchmarks one after another, and prints each figure beside its baseline.

scripts/setup --benchmarks
.venv/bin/python benchmarks/run.py [NAME...]
"""

import argparse
import importlib

SPEED = (
    "video_rate",
    "origin_streams",
    "sending",
    "start_up",
    "counting",
    "tracing",
    "link",
    "simulation",
    "scale",
    "access_log",
    "checking",
    "allocation",
    "heavy_loss",
)
LONG = ("large_network", "overload", "soak", "most_requests")  # run only when named


def shown(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(SPEED + LONG))
    names = parser.parse_args().names or SPEED
    if unknown := set(names) - {*SPEED, *LONG}:
        parser.error(f"no benchmark {unknown.pop()!r}: choose from {', '.join(SPEED + LONG)}")
    missed = 0
    for name in names:
        for figure in importlib.import_module(name).run():
            ratio = f"{figure.value / figure.baseline:.3g}×" if figure.baseline else "no ratio"
            print(
                f"{figure.name}: {shown(figure.value)} {figure.unit}\n"
                f"    {figure.baseline_name}: {shown(figure.baseline)}\n"
                f"    {ratio}, target {figure.target}: {'met' if figure.met else 'MISSED'}",
                flush=True,
            )
            missed += not figure.met
    return 1 if missed else 0


if __name__ == "__main__":
    raise SystemExit(main())
