//! From an event type's name to its struct.

use schemars::{Schema, SchemaGenerator};
use serde::Deserialize;
use serde_json::Value;

use super::*;

macro_rules! any_payload {
    ($($name:ident,)*) => {
        /// The payload of any event, from [`crate::Envelope::payload`].
        #[derive(Debug, Clone, PartialEq, serde::Serialize)]
        #[serde(untagged)]
        #[non_exhaustive]
        pub enum AnyPayload {
            $($name(Box<$name>),)*
            /// Of a type that the catalogue does not have, or of none.
            Unknown(Value),
        }

        impl AnyPayload {
            #[inline]
            pub(crate) fn read(event_type: &str, payload: &Value) -> serde_json::Result<Self> {
                match event_type {
                    $($name::EVENT_TYPE => Deserialize::deserialize(payload).map(Self::$name),)*
                    _ => Ok(Self::Unknown(payload.clone())),
                }
            }

            pub(crate) fn schemas(generator: &mut SchemaGenerator) -> Vec<(&'static str, Schema)> {
                vec![$(($name::EVENT_TYPE, generator.subschema_for::<$name>()),)*]
            }
        }
    };
}

any_payload! {
    ApiKeyCreated, ApiKeyDeleted,
    AttributeApplied, AttributeRemoved,
    ConfigurationUpdated,
    DatasourceAppliedToProject, DatasourceCatalogSynced, DatasourceCreated, DatasourceDeleted,
    DatasourceDisabled, DatasourceGlobalPolicyApplied, DatasourceGlobalPolicyConflictResolved,
    DatasourceGlobalPolicyDisabled, DatasourceGlobalPolicyRemoved,
    DatasourcePolicyCertificationExpired, DatasourcePolicyCertified, DatasourcePolicyDecertified,
    DatasourceRemovedFromProject, DatasourceUpdated,
    SDDClassifierCreated, SDDClassifierDeleted, SDDClassifierUpdated, SDDDatasourceTagUpdated,
    SDDTemplateApplied, SDDTemplateCloned, SDDTemplateCreated, SDDTemplateDeleted,
    SDDTemplateUpdated,
    DomainCreated, DomainDataSourcesUpdated, DomainDeleted, DomainPermissionsUpdated, DomainUpdated,
    GlobalPolicyApprovalRescinded, GlobalPolicyApproved, GlobalPolicyChangeRequested,
    GlobalPolicyCreated, GlobalPolicyDeleted, GlobalPolicyPromoted, GlobalPolicyReviewRequested,
    GlobalPolicyUpdated,
    GroupCreated, GroupDeleted, GroupMemberAdded, GroupMemberRemoved, GroupUpdated,
    LicenseCreated, LicenseDeleted,
    LocalPolicyCreated, LocalPolicyUpdated,
    PermissionApplied, PermissionRemoved,
    PolicyAdjustmentCreated, PolicyAdjustmentDeleted,
    ProjectCreated, ProjectDeleted, ProjectDisabled, ProjectPurposeApproved, ProjectPurposeDenied,
    ProjectPurposesAcknowledged, ProjectUpdated,
    PurposeDeleted, PurposeUpdated, PurposeUpserted,
    DatabricksQuery, SnowflakeQuery, TrinoQuery,
    ChannelCreated, ChannelDeleted, ChannelUpdated, MonitorCreated, MonitorDeleted, MonitorUpdated,
    ServiceAlertRaised, ServiceAlertUpdated,
    CollectorCreated, CollectorDeleted, CollectorUpdated, ExportCreated, ExportDeleted,
    ExportRebound, ExportUpdated, RegistryEntryCreated, RegistryEntryDeleted, RegistryEntryUpdated,
    RegistryLoaded, RegistrySettingsUpdated, ServiceKeyCreated, ServiceKeyRevoked,
    ServiceSearchRun, ServiceSignInDeleted, ServiceSignInRefused, ServiceSignInUpdated,
    ServiceSignedIn, ServiceSignedOut, ServiceTenantUpdated,
    RegistrySynced,
    SubscriptionCreated, SubscriptionDeleted, SubscriptionRequestApproved,
    SubscriptionRequestDenied, SubscriptionRequested, SubscriptionUpdated,
    TagApplied, TagCreated, TagDeleted, TagRemoved, TagUpdated,
    UserAuthenticated, UserCloned, UserCreated, UserDeleted, UserLogout, UserOneTimeTokenCreated,
    UserPasswordUpdated, UserUpdated,
    WebhookCreated, WebhookDeleted,
}
