"""Reports two Spark-like runs through OpenLineage's own client: one plain, one gzipped."""

import os

from openlineage.client import OpenLineageClient
from openlineage.client.event_v2 import (
    InputDataset,
    Job,
    OutputDataset,
    Run,
    RunEvent,
    RunState,
)
from openlineage.client.facet_v2 import (
    RunFacet,
    error_message_run,
    output_statistics_output_dataset,
    sql_job,
    symlinks_dataset,
)
from openlineage.client.transport.http import HttpConfig, HttpTransport
from openlineage.client.uuid import generate_new_uuid


def report(
    time: str, ending: RunState, facets: dict[str, RunFacet], options: dict[str, str]
) -> None:
    auth = {"type": "api_key", "apiKey": os.environ["UAM_API_KEY"]}
    config = HttpConfig.from_dict(
        {"url": os.environ["UAM_URL"], "auth": auth, **options}
    )
    client = OpenLineageClient(transport=HttpTransport(config))

    sql = sql_job.SQLJobFacet(query="select total from main.sales.orders")
    table = symlinks_dataset.Identifier("s3://lake", "main.sales.orders", "TABLE")
    links = symlinks_dataset.SymlinksDatasetFacet([table])
    rows = output_statistics_output_dataset.OutputStatisticsOutputDatasetFacet(
        rowCount=12
    )
    run = Run(str(generate_new_uuid()), facets)
    for state in (RunState.START, ending):
        event = RunEvent(
            eventType=state,
            eventTime=time,
            run=run,
            job=Job("default", "totals", {"sql": sql}),
            inputs=[InputDataset("s3://lake", "/orders", facets={"symlinks": links})],
            outputs=[
                OutputDataset(
                    "s3://lake", "/totals", outputFacets={"outputStatistics": rows}
                )
            ],
        )
        client.emit(event)


denial = error_message_run.ErrorMessageRunFacet("PERMISSION_DENIED: no SELECT", "scala")
report("2026-01-02T03:04:05+00:00", RunState.COMPLETE, {}, {})
report(
    "2026-01-02T03:05:00+00:00",
    RunState.FAIL,
    {"errorMessage": denial},
    {"compression": "gzip"},
)
