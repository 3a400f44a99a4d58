//! Queries on data platforms. A † marks what no public example shows.

use jiff::Timestamp;
use serde_json::Value;

use super::sealed::Label;
use super::{
    Attribute, DatabricksContext, Payload, PolicyAction, SnowflakeContext, Tag, TrinoContext,
};
use crate::schema::Time;

structs! {
    /// A query finished or was refused.
    #[schemars(rename = "Query{C}")]
    Query<C> {
        /// `QueryAuditPayload`.
        #[serde(rename = "type")]
        kind: String,
        version: u64,
        query_id: String,
        /// The text.
        query: String,
        /// † Such as `SELECT`.
        statement_type: String,
        #[schemars(with = "Option<Time>")]
        start_time: Timestamp,
        #[schemars(with = "Option<Time>")]
        end_time: Timestamp,
        /// In seconds†.
        duration: f64,
        /// The platform's own.
        error_code: String,
        technology_context: C,
        objects_accessed: Vec<AccessedObject>,
        /// † The highest among the objects.
        security_profile: SecurityProfile,
        access_controls: AccessControls,
        /// † Objects or columns may be missing. `warnings` says why.
        incomplete: bool,
        /// † Some text or list was cut short.
        truncated: bool,
        /// † What was odd about the platform's record, and why the event is incomplete.
        warnings: Vec<String>,
    }

    /// A table, a view or a location that a query touched.
    AccessedObject {
        /// † Fully qualified.
        name: String,
        /// †
        database_name: String,
        /// †
        schema_name: String,
        /// † Such as `TABLE`, `VIEW` or `PATH`.
        #[serde(rename = "type")]
        kind: String,
        /// † Its id in the registry.
        datasource_id: String,
        /// † The query named it, rather than a view over it.
        directly_referenced: bool,
        /// † The query read from it.
        read: bool,
        /// † The query wrote to it.
        modified: bool,
        /// † The platform refused access to it, or to its schema or database.
        refused: bool,
        /// † Taken from the SQL or the error, not reported by the platform.
        inferred: bool,
        /// † The query selects `*` from it.
        all_columns: bool,
        /// †
        tags: Vec<Tag>,
        /// †
        security_profile: SecurityProfile,
        columns: Vec<Column>,
    }

    /// A column and its labels.
    Column {
        name: String,
        /// † Taken from the SQL, not reported by the platform.
        inferred: bool,
        /// † The query used its values, if only to filter, join, group or sort.
        read: bool,
        /// † The query wrote to it, or changed its definition.
        modified: bool,
        tags: Vec<Tag>,
        security_profile: SecurityProfile,
    }

    /// How much care some data needs.
    SecurityProfile {
        sensitivity: Sensitivity,
    }

    /// A rating of some data.
    Sensitivity {
        /// In rising order: `NONSENSITIVE`, `INDETERMINATE`†, `SENSITIVE`†, `HIGHLY_SENSITIVE`†.
        score: String,
    }

    /// What decided a query's access.
    AccessControls {
        entitlements: Entitlements,
        policy_set: Vec<PolicyAction>,
    }

    /// What the user held when the query was recorded.
    Entitlements {
        groups: Vec<String>,
        /// †
        roles: Vec<String>,
        attributes: Vec<Attribute>,
        project: Value,
    }
}

impl<C> Query<C> {
    fn label_payload(&mut self) {
        self.kind = Some("QueryAuditPayload".to_owned());
        self.version.get_or_insert(1);
    }
}

/// A query on Snowflake.
pub type SnowflakeQuery = Query<SnowflakeContext>;

impl Payload for SnowflakeQuery {
    const EVENT_TYPE: &'static str = "SnowflakeQuery";
}

impl Label for SnowflakeQuery {
    fn label(&mut self) {
        self.label_payload();
        let context = self.technology_context.get_or_insert_default();
        context.kind = Some("SnowflakeContext".to_owned());
    }
}

/// A query on Databricks, through Spark or Unity Catalog.
pub type DatabricksQuery = Query<DatabricksContext>;

impl Payload for DatabricksQuery {
    const EVENT_TYPE: &'static str = "DatabricksQuery";
}

impl Label for DatabricksQuery {
    fn label(&mut self) {
        self.label_payload();
        let context = self.technology_context.get_or_insert_default();
        context.kind = Some("DatabricksContext".to_owned());
    }
}

/// A query on Starburst or Trino.
pub type TrinoQuery = Query<TrinoContext>;

impl Payload for TrinoQuery {
    const EVENT_TYPE: &'static str = "TrinoQuery";
}

impl Label for TrinoQuery {
    fn label(&mut self) {
        self.label_payload();
        let context = self.technology_context.get_or_insert_default();
        context.kind = Some("TrinoContext".to_owned());
    }
}
