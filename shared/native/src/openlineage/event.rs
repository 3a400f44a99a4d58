//! One event of a run.

use sha2::{Digest, Sha256};

use super::datasets::Datasets;
use super::facts::Facts;
use crate::json::Fields;
use crate::name::Technology::Databricks;
use crate::outcome::Rejection;
use crate::query::{Query, Status};
use crate::time;

/// An OpenLineage event, read but not yet joined to its run.
#[derive(Debug, Clone)]
pub struct RunEvent {
    pub(super) run_id: Option<String>,
    pub(super) facts: Facts,
    /// Of what it says, whenever it said it.
    pub(super) digest: String,
    pub(super) alone: Option<Alone>,
}

/// The query that the first release made of an event that ends a run. A run's event takes its
/// identity from one of these, so that what that release stored is still a repeat.
#[derive(Debug, Clone)]
pub(super) struct Alone {
    pub identity: [u8; 32],
    pub was_stored: bool,
    /// The run's id as it was sent, if that is not the one by which its events are gathered.
    pub spelling: Option<String>,
}

impl RunEvent {
    /// Gives nothing for a record that belongs to no run, of which [`crate::read`] says more.
    pub fn read(json: &str) -> Option<Self> {
        let event = Self::from_record(&crate::record::parse(json).ok()?).ok()??;
        event.run_id.is_some().then_some(event)
    }

    pub fn run_id(&self) -> Option<&str> {
        self.run_id.as_deref()
    }

    /// Whether it is a COMPLETE, a FAIL or an ABORT.
    pub fn is_end(&self) -> bool {
        self.alone.is_some()
    }

    /// Gives nothing for an event that only describes a job or a dataset.
    pub(crate) fn from_record(event: &Fields) -> Result<Option<Self>, Rejection> {
        if !event.has("run") && !event.has("eventType") {
            if event.has("dataset") || event.has("job") {
                return Ok(None);
            }
            let expected = "an OpenLineage event: it has no `run`";
            return Err(Rejection::unrecognized(expected));
        }
        let (run, job) = (event.object("run"), event.object("job"));
        let facets = run.object("facets");
        let mut facts = Facts::default();
        let kind = event.text("eventType").unwrap_or_default().to_uppercase();
        match kind.as_str() {
            "COMPLETE" | "FAIL" | "ABORT" => {
                let time = time::field(event, "eventTime", &mut facts.warnings);
                facts.end = Some(time.ok_or_else(|| time::unusable(event, "eventTime"))?);
            }
            "START" => facts.start = time::field(event, "eventTime", &mut facts.warnings),
            "RUNNING" | "OTHER" | "" => {}
            other => {
                let expected = "START, RUNNING, COMPLETE, ABORT, FAIL or OTHER";
                return Err(Rejection::invalid("eventType", expected, other));
            }
        }
        if matches!(kind.as_str(), "FAIL" | "ABORT") {
            let mut errors = ["errorMessage", "spark.exception"].into_iter();
            let message = errors.find_map(|key| facets.object(key).text("message"));
            facts.failure = message.or(Some(kind));
        }
        let spark_user = describe(&facets, &job, &mut facts);
        facts
            .texts
            .extend(job.object("facets").object("sql").verbatim("query"));
        facts.datasets = Datasets::of(event);

        let run_id = run.text("runId");
        let alone = facts.end.map(|time| {
            let mut query = Query::new(Databricks, time, facts.status());
            (query.id, query.user) = (run_id.clone(), spark_user);
            query.text = facts.texts.first().cloned();
            facts.datasets.objects(false).for_each(|it| query.add(it));
            let is_empty = query.objects.is_empty() && query.text.is_none();
            Alone {
                identity: query.identity(),
                spelling: run_id.clone().filter(|id| normalized(id.clone()) != *id),
                was_stored: !is_empty || query.status != Status::Success,
            }
        });
        let said = (
            &facts.failure,
            &facts.users,
            &facts.process_user,
            &facts.parent,
            &facts.texts,
            &facts.datasets,
        );
        let said = serde_json::to_vec(&said).unwrap_or_default();
        Ok(Some(Self {
            run_id: run_id.map(normalized),
            digest: hex::encode(&Sha256::digest(said)[..12]),
            facts,
            alone,
        }))
    }
}

/// A UUID is the same in any case. Any other id is the sender's own, and is left alone.
fn normalized(id: String) -> String {
    let has_shape = id.split('-').map(str::len).eq([8, 4, 4, 4, 12]);
    match has_shape && id.bytes().all(|it| it == b'-' || it.is_ascii_hexdigit()) {
        true => id.to_ascii_lowercase(),
        false => id,
    }
}

/// Gives the user by Spark's own facets, which were all that the first release read.
fn describe(facets: &Fields, job: &Fields, facts: &mut Facts) -> Option<String> {
    let facet = facets.object("environment-properties");
    let environment = facet.object("environment-properties");
    let (hive, trino) = (
        facets.object("hive_session"),
        facets.object("trino_query_context"),
    );
    let users = [
        environment.text("user"),
        hive.text("username"),
        trino.first_text(&["user", "principal"]),
    ];
    facts.users.extend(users.into_iter().flatten().next());
    facts.process_user = facets.object("spark_applicationDetails").text("userName");
    facts.user_id = environment.text("userId");
    facts.address = hive.text("clientIp");
    let mut parents = ["parent", "parentRun"].into_iter();
    facts.parent = parents
        .find_map(|key| facets.object(key).object("run").text("runId"))
        .map(normalized);
    for (field, holder, key) in [
        ("jobName", job, "name"),
        ("jobNamespace", job, "namespace"),
        ("workspaceId", &environment, "orgId"),
        (
            "clusterId",
            &environment,
            "spark.databricks.clusterUsageTags.clusterId",
        ),
        (
            "clusterName",
            &environment,
            "spark.databricks.clusterUsageTags.clusterName",
        ),
        (
            "notebookPath",
            &environment,
            "spark.databricks.notebook.path",
        ),
    ] {
        facts
            .context
            .extend(holder.text(key).map(|value| (field.to_owned(), value)));
    }
    let user = environment.text("user").or(facts.process_user.clone());
    user.or(facts.user_id.clone())
}
