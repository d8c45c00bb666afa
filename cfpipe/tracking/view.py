"""A saved view of the runs table, and the link to it.

MLflow's own first page is for language models, and its table starts with no metric columns.
"""

import json

_KEY = "cfpipe"
_COLUMNS = ["metrics.`se_mean`", "metrics.`se_p5`", "metrics.`aps_per_user`", "tags.`study`"]
_WIDTHS = {"attributes.`Run Name`": 380} | dict.fromkeys(_COLUMNS, 110) | {"tags.`study`": 170}
_VIEW = {"selectedColumns": _COLUMNS, "columnOrder": list(_WIDTHS), "columnWidths": _WIDTHS}

VIEW_TAGS = {f"mlflow.sharedViewState.{_KEY}": json.dumps(_VIEW)}


def runs_link(base: str, experiment_id: str) -> str:
    query = f"workflowType=machine_learning&viewStateShareKey={_KEY}"
    return f"{base.rstrip('/')}/#/experiments/{experiment_id}/runs?{query}"
