//! OpenLineage run events, as Spark's listener sends them.

use std::collections::BTreeMap;

use crate::Reading;
use crate::databricks::{failure_kind, set_account, set_error};
use crate::json::Fields;
use crate::name::Technology::Databricks;
use crate::object::Object;
use crate::outcome::{Ignored, Rejection};
use crate::query::{Query, Status};
use crate::time;

/// By namespace and name, which is how column lineage refers to them.
type Datasets = BTreeMap<(String, String), Object>;

pub(crate) fn read(event: &Fields) -> Result<Reading, Rejection> {
    if !event.has("run") && !event.has("eventType") {
        if event.has("dataset") || event.has("job") {
            return Ok(Reading::Ignored(Ignored::NotAQuery));
        }
        return Err(Rejection::unrecognized(
            "an OpenLineage event: it has no `run`",
        ));
    }
    let (run, job) = (event.object("run"), event.object("job"));
    let facets = run.object("facets");
    let errors = ["errorMessage", "spark.exception"];
    let message = errors
        .iter()
        .find_map(|key| facets.object(key).text("message"));
    let kind = event.text("eventType").unwrap_or_default().to_uppercase();
    let status = match kind.as_str() {
        "COMPLETE" => Status::Success,
        "FAIL" | "ABORT" => failure_kind(message.as_deref()),
        "START" | "RUNNING" | "OTHER" | "" => return Ok(Reading::Ignored(Ignored::NotFinished)),
        other => {
            let expected = "START, RUNNING, COMPLETE, ABORT, FAIL or OTHER";
            return Err(Rejection::invalid("eventType", expected, other));
        }
    };
    let mut warnings = Vec::new();
    let time = time::field(event, "eventTime", &mut warnings);
    let time = time.ok_or_else(|| time::unusable(event, "eventTime"))?;

    let mut query = Query::new(Databricks, time, status);
    query.id = run.text("runId");
    query.text = job.object("facets").object("sql").verbatim("query");
    (query.details.end, query.details.warnings) = (Some(time), warnings);
    if status != Status::Success {
        set_error(&mut query, message.or(Some(kind)));
    }
    describe(&facets, &job, &mut query);
    read_datasets(event, &mut query);
    if status == Status::Success && query.objects.is_empty() && query.text.is_none() {
        return Ok(Reading::Ignored(Ignored::NotAQuery));
    }
    Ok(query.into())
}

fn describe(facets: &Fields, job: &Fields, query: &mut Query) {
    let facet = facets.object("environment-properties");
    let environment = facet.object("environment-properties");
    let process_user = facets.object("spark_applicationDetails").text("userName");
    let user = environment.text("user").or(process_user);
    set_account(query, user, environment.text("userId"));
    query.describe("service", Some("SPARK"));
    query.describe("jobName", job.text("name"));
    query.describe("jobNamespace", job.text("namespace"));
    for (field, key) in [
        ("workspaceId", "orgId"),
        ("clusterId", "spark.databricks.clusterUsageTags.clusterId"),
        (
            "clusterName",
            "spark.databricks.clusterUsageTags.clusterName",
        ),
        ("notebookPath", "spark.databricks.notebook.path"),
    ] {
        query.describe(field, environment.text(key));
    }
}

fn read_datasets(event: &Fields, query: &mut Query) {
    let mut datasets = Datasets::new();
    for input in event.objects("inputs") {
        register(&input, &mut datasets);
    }
    let outputs = event.objects("outputs");
    for output in &outputs {
        let facets = output.object("facets");
        let lineage = facets.object("columnLineage");
        // The schema facet is not used: it lists every column, read or not.
        let columns = lineage.object("fields");
        if let Some(object) = register(output, &mut datasets) {
            object.is_modified = true;
            for name in columns.keys().filter(|name| !name.trim().is_empty()) {
                object.add_column(Databricks, name.to_owned());
            }
        }
        for column in columns.values() {
            add_columns(&column.objects("inputFields"), &mut datasets);
        }
        add_columns(&lineage.objects("dataset"), &mut datasets);
    }
    for object in datasets.into_values() {
        query.add(object);
    }
    let counts = outputs.iter().filter_map(|output| {
        let facets = output.object("outputFacets");
        facets.object("outputStatistics").count("rowCount")
    });
    let rows = counts.reduce(u64::saturating_add);
    query.describe("rowsProduced", rows);
    query.describe("rowsWritten", rows);
}

fn add_columns(fields: &[Fields], datasets: &mut Datasets) {
    for field in fields {
        if let (Some(object), Some(name)) = (register(field, datasets), field.verbatim("field")) {
            object.add_column(Databricks, name);
        }
    }
}

fn register<'a>(dataset: &Fields, datasets: &'a mut Datasets) -> Option<&'a mut Object> {
    let namespace = dataset.text("namespace").unwrap_or_default();
    let entry = datasets.entry((namespace, dataset.text("name")?));
    let unlinked = |(namespace, name): &(String, String)| object_of(namespace, name);
    let object = entry.or_insert_with_key(unlinked);
    if let Some(table) = linked_table(dataset) {
        (object.name, object.parts, object.kind) = (table.name, table.parts, table.kind);
    }
    Some(object)
}

/// Spark names a dataset by its location, and gives the table's name as a link.
fn linked_table(dataset: &Fields) -> Option<Object> {
    let facets = dataset.object("facets");
    let links = facets.object("symlinks");
    let identifiers = links.objects("identifiers");
    let is_table = |link: &&Fields| link.text("type").as_deref() == Some("TABLE");
    let name = identifiers.iter().find(is_table)?.text("name")?;
    Some(match name.strip_prefix("table/") {
        Some(glue_name) => table(&glue_name.replace('/', ".")),
        None => table(&name),
    })
}

fn table(name: &str) -> Object {
    let mut object = Object::named(Databricks, name);
    object.kind.get_or_insert_with(|| "TABLE".to_owned());
    object
}

fn object_of(namespace: &str, name: &str) -> Object {
    let scheme = namespace.split_once(':').map(|(scheme, _)| scheme);
    let is_catalog = matches!(scheme, None | Some("databricks" | "unitycatalog" | "hive"));
    if is_catalog && !name.contains('/') {
        return table(name);
    }
    let path = name.trim_start_matches('/');
    let mut object = Object::location(&match scheme {
        Some(_) => format!("{}/{path}", namespace.trim_end_matches('/')),
        None if namespace.is_empty() => name.to_owned(),
        None => format!("{namespace}:/{path}"),
    });
    if !name.contains('/') {
        // A table in another system, or a file at the top of a bucket: the event does not say.
        object.kind = None;
    }
    object
}
