//! Data sources, and the global policies that reach them.

use jiff::Timestamp;
use serde_json::Value;

use super::{Column, Policy};
use crate::Resource;
use crate::time_schema::Time;

payloads! {
    /// Data sources were added to a project.
    DatasourceAppliedToProject {
        project_id: String,
        datasources: Vec<Resource>,
        errors: Vec<Value>,
    }

    /// A data source was brought into line with an external catalog.
    DatasourceCatalogSynced {
        datasource_id: String,
        changes: CatalogChanges,
    }

    /// A data source was registered.
    DatasourceCreated {
        connection_id: String,
        technology: String,
        schema: String,
        table: String,
        description: String,
        documentation: String,
        #[schemars(with = "Option<Time>")]
        expiration: Timestamp,
        column_detection_enabled: bool,
        disabled: bool,
        sensitive_data_discovery_enabled: bool,
    }

    /// A data source was deleted.
    DatasourceDeleted {
        datasource_id: String,
        name: String,
        technology: String,
    }

    /// A data source was disabled.
    DatasourceDisabled {
        datasource_id: String,
        name: String,
        technology: String,
    }

    /// A global policy began to apply to a data source.
    DatasourceGlobalPolicyApplied {
        policy: Policy,
        conflict: Value,
    }

    /// A conflict between global policies on a data source was settled.
    DatasourceGlobalPolicyConflictResolved {}

    /// A global policy was switched off for a data source.
    DatasourceGlobalPolicyDisabled {}

    /// A global policy ceased to apply to a data source.
    DatasourceGlobalPolicyRemoved {
        policy: Policy,
        conflict: Value,
    }

    /// The certification of a policy on a data source ran out.
    DatasourcePolicyCertificationExpired {
        #[schemars(with = "Option<Time>")]
        expiration_date: Timestamp,
    }

    /// A policy on a data source was certified.
    DatasourcePolicyCertified {
        #[schemars(with = "Option<Time>")]
        certification_date: Timestamp,
        columns: Vec<Column>,
    }

    /// The certification of a policy on a data source was withdrawn.
    DatasourcePolicyDecertified {
        #[schemars(with = "Option<Time>")]
        decertification_date: Timestamp,
    }

    /// Data sources were taken out of a project.
    DatasourceRemovedFromProject {
        project_id: String,
        datasources: Vec<Resource>,
        errors: Vec<Value>,
    }

    /// A data source's details changed.
    DatasourceUpdated {
        datasource_id: String,
        name: String,
        description: String,
        documentation: String,
        #[schemars(with = "Option<Time>")]
        expiration: Timestamp,
        column_detection_enabled: bool,
        disabled: bool,
    }
}

structs! {
    /// A data source's catalog entry on either side of a sync.
    CatalogChanges {
        before: CatalogEntry,
        after: CatalogEntry,
    }

    /// What a catalog says of a data source.
    CatalogEntry {
        catalog_id: String,
        description: String,
        documentation: String,
        table_tags: Vec<Value>,
        dictionary: Vec<CatalogColumn>,
    }

    /// What a catalog says of a column.
    CatalogColumn {
        column_name: String,
        description: String,
        tags: Vec<Value>,
    }
}
