"""The table of claims, and the checks of one engine against another that stand beside it."""

from collections.abc import Iterable, Iterator

import pandas as pd

from vodbed import Results
from vodbed.report.wording import percent

from ._claims import Claim


def claims_table(claims: Iterable[Claim]) -> pd.DataFrame:
    rows = [
        (each.text, each.where, each.result, each.verdict, each.outcomes.sum(), each.outcomes.size)
        for each in claims
    ]
    return pd.DataFrame(rows, columns=["claim", "figure", "result", "verdict", "true", "cases"])


def claims_page(title: str, table: pd.DataFrame, used: Iterable[Results]) -> str:
    """As Markdown."""
    lines = [
        f"## {title}",
        "",
        "| Claim | In the paper | Our result | Verdict |",
        "|---" * 4 + "|",
    ]
    for row in table.itertuples():
        count = f" ({row.true} of {row.cases})" if 0 < row.true < row.cases else ""
        lines.append(f"| {row.claim} | {row.figure} | {row.result} | {row.verdict}{count} |")
    checks = [
        f"- `{each.manifest['name']}.yaml`: {check}" for each in used for check in _checks(each)
    ]
    return "\n".join([*lines, "", *checks]).rstrip() + "\n"


def _checks(results: Results) -> Iterator[str]:
    rows = results.summary
    if results.manifest["engine"] == "run":
        valid = rows[rows["fault"].isna()]
        check = f"{len(valid)} of {len(rows)} runs are valid."
        if len(valid):
            apart = (valid["origin_s"] / valid["expected_origin_s"] - 1).abs().max()
            check += f" Their captured `origin_s` is within {percent(apart, 2)} of the simulator's."
        yield check
    elif results.manifest["engine"] == "simulate":
        both = rows.dropna(subset=["origin_rate", "model_origin_rate"])
        if len(both):
            # Under heavy load a rate hardly varies, and its interval shrinks to nothing.
            low, high = (
                both[f"origin_rate_{end}"].fillna(both["origin_rate"]) for end in ("low", "high")
            )
            inside = both["model_origin_rate"].between(0.999 * low, 1.001 * high)
            apart = (both["origin_rate"] / both["model_origin_rate"] - 1).abs().max()
            yield (
                f"simulated `origin_rate` is within {percent(apart)} of the model's, which lies in "
                f"its 95% interval (± 0.1%) in {inside.sum()} of {len(both)} rows."
            )
