//! Projects, in which people use data sources for stated purposes.

use serde_json::Value;

use super::Purpose;

payloads! {
    /// A project was made.
    ProjectCreated {
        project_id: String,
        project_key: String,
        name: String,
        description: String,
        documentation: String,
        disabled: bool,
        allow_masked_joins: bool,
        equalization: Value,
        datasources: Vec<Value>,
        purposes: Vec<Value>,
        staged_purposes: Vec<Value>,
        tags: Vec<Value>,
    }

    /// A project was deleted.
    ProjectDeleted {
        project_id: String,
        project_key: String,
        name: String,
    }

    /// A project was disabled.
    ProjectDisabled {
        project_id: String,
        project_key: String,
        name: String,
    }

    /// A project's use of a purpose was approved.
    ProjectPurposeApproved {
        project_id: String,
        purpose_id: String,
    }

    /// A project's use of a purpose was denied.
    ProjectPurposeDenied {
        project_id: String,
        purpose_id: String,
    }

    /// A member accepted a project's purposes.
    ProjectPurposesAcknowledged {
        project_id: String,
        subscription_id: String,
        purposes: Vec<Purpose>,
    }

    /// A project's details changed.
    ProjectUpdated {
        project_id: String,
        project_key: String,
        name: String,
        description: String,
        documentation: String,
        disabled: bool,
        allow_masked_joins: bool,
        equalization: Value,
        datasources: Vec<Value>,
        purposes: Vec<Value>,
        staged_purposes: Vec<Value>,
        tags: Vec<Value>,
    }
}
