"""Requests as users see them."""

import pandas as pd

from vodbed.plan import Plan


def request_table(plan: Plan) -> pd.DataFrame:
    """Numbered from 1. Read as a request log, it gives the same requests again."""
    requests = plan.requests
    return pd.DataFrame(
        {
            "request": requests["id"] + 1,
            "time": requests["time"],
            "proxy": requests["proxy"] + 1,
            "video": requests["video"] + 1,
            "viewer": requests["viewer"] + 1,
            "action": requests["action"],
            "position": requests["position"],
        }
    )
