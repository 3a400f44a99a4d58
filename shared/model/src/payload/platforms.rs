//! What each platform adds to a query event. A † marks what no public example shows.

structs! {
    /// Where a Snowflake query ran.
    SnowflakeContext {
        /// `SnowflakeContext`.
        #[serde(rename = "type")]
        kind: String,
        host: String,
        snowflake_username: String,
        /// †
        role_name: String,
        /// †
        warehouse_name: String,
        /// †
        query_tag: String,
        /// †
        parent_query_id: String,
        /// †
        root_query_id: String,
        /// † The client that opened the session.
        client_application: String,
        /// 0 for a cached result.
        rows_produced: u64,
        /// †
        rows_written: u64,
    }

    /// Where a Databricks query ran.
    DatabricksContext {
        /// `DatabricksContext`.
        #[serde(rename = "type")]
        kind: String,
        /// † What reported it, such as `WAREHOUSE`, `CLUSTER`, `UNITY_CATALOG` or `SPARK`.
        service: String,
        /// †
        host: String,
        account: DatabricksAccount,
        /// †
        executed_as: String,
        /// † Who a share was given to.
        recipient: String,
        /// †
        share: String,
        workspace_id: String,
        /// † The Azure resource.
        resource_id: String,
        /// †
        dashboard_id: String,
        /// †
        warehouse_id: String,
        cluster_id: String,
        cluster_name: String,
        /// †
        notebook_id: String,
        /// †
        notebook_path: String,
        /// †
        job_id: String,
        /// †
        run_id: String,
        /// †
        job_name: String,
        /// †
        job_namespace: String,
        /// † What left the lineage, such as `JOB`, `NOTEBOOK` or `PIPELINE`.
        entity_type: String,
        /// †
        entity_id: String,
        /// † The statement whose result was served from the cache, or downloaded.
        origin_statement_id: String,
        query_language: String,
        query_text: String,
        /// †
        client_application: String,
        path_uris: Vec<String>,
        metastore_tables: Vec<String>,
        /// †
        rows_produced: u64,
        /// †
        rows_written: u64,
    }

    /// A Databricks user.
    DatabricksAccount {
        username: String,
        /// †
        id: String,
    }

    /// † Where a Starburst or Trino query ran.
    TrinoContext {
        /// `TrinoContext`.
        #[serde(rename = "type")]
        kind: String,
        trino_username: String,
        principal: String,
        server_version: String,
        environment: String,
        prepared_query: String,
        client_application: String,
        rows_produced: u64,
        rows_written: u64,
    }
}
