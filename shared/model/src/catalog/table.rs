//! The catalogue itself: category, name, action, target type, legacy names.

use super::event_type::EventType;

#[rustfmt::skip]
pub(super) static EVENT_TYPES: &[EventType] = &[
    row("API keys", "ApiKeyCreated", "CREATE", "APIKEY", &["apiKey"]),
    row("API keys", "ApiKeyDeleted", "DELETE", "APIKEY", &["apiKey"]),

    row("Attributes", "AttributeApplied", "ATTRIBUTE_APPLY", "USER", &["accessUser", "accessGroup"]),
    row("Attributes", "AttributeRemoved", "ATTRIBUTE_REMOVE", "USER", &["accessUser", "accessGroup"]),

    row("Audit service", "ChannelCreated", "CREATE", "CHANNEL", &[]),
    row("Audit service", "ChannelDeleted", "DELETE", "CHANNEL", &[]),
    row("Audit service", "ChannelUpdated", "UPDATE", "CHANNEL", &[]),
    row("Audit service", "CollectorCreated", "CREATE", "COLLECTOR", &[]),
    row("Audit service", "CollectorDeleted", "DELETE", "COLLECTOR", &[]),
    row("Audit service", "CollectorUpdated", "UPDATE", "COLLECTOR", &[]),
    row("Audit service", "ExportCreated", "CREATE", "EXPORT", &[]),
    row("Audit service", "ExportDeleted", "DELETE", "EXPORT", &[]),
    row("Audit service", "ExportRebound", "UPDATE", "EXPORT", &[]),
    row("Audit service", "ExportUpdated", "UPDATE", "EXPORT", &[]),
    row("Audit service", "MonitorCreated", "CREATE", "MONITOR", &[]),
    row("Audit service", "MonitorDeleted", "DELETE", "MONITOR", &[]),
    row("Audit service", "MonitorUpdated", "UPDATE", "MONITOR", &[]),
    row("Audit service", "RegistryEntryCreated", "CREATE", "DATASOURCE", &[]),
    row("Audit service", "RegistryEntryDeleted", "DELETE", "DATASOURCE", &[]),
    row("Audit service", "RegistryEntryUpdated", "UPDATE", "DATASOURCE", &[]),
    row("Audit service", "RegistryLoaded", "UPDATE", "REGISTRY", &[]),
    row("Audit service", "RegistrySettingsUpdated", "UPDATE", "REGISTRY", &[]),
    row("Audit service", "RegistrySynced", "UPDATE", "REGISTRY", &[]),
    row("Audit service", "ServiceAlertRaised", "CREATE", "ALERT", &[]),
    row("Audit service", "ServiceAlertUpdated", "UPDATE", "ALERT", &[]),
    row("Audit service", "ServiceKeyCreated", "CREATE", "SERVICE_KEY", &[]),
    row("Audit service", "ServiceKeyRevoked", "DELETE", "SERVICE_KEY", &[]),
    row("Audit service", "ServiceSearchRun", "SEARCH", "SERVICE_LOG", &[]),
    row("Audit service", "ServiceSignInDeleted", "DELETE", "SERVICE_SIGN_IN", &[]),
    row("Audit service", "ServiceSignInRefused", "AUTHENTICATE", "SERVICE_SIGN_IN", &[]),
    row("Audit service", "ServiceSignInUpdated", "UPDATE", "SERVICE_SIGN_IN", &[]),
    row("Audit service", "ServiceSignedIn", "AUTHENTICATE", "SERVICE_SESSION", &[]),
    row("Audit service", "ServiceSignedOut", "LOGOUT", "SERVICE_SESSION", &[]),
    row("Audit service", "ServiceTenantUpdated", "UPDATE", "SERVICE_TENANT", &[]),

    row("Configuration", "ConfigurationUpdated", "CONFIGURATION_UPDATED", "CONFIGURATION", &["configurationUpdate"]),

    row("Data sources", "DatasourceAppliedToProject", "DATASOURCE_APPLY", "PROJECT", &["addToProject"]),
    row("Data sources", "DatasourceCatalogSynced", "CATALOG_SYNC", "DATASOURCE", &["catalogUpdate"]),
    row("Data sources", "DatasourceCreated", "CREATE", "DATASOURCE", &["dataSourceCreate"]),
    row("Data sources", "DatasourceDeleted", "DELETE", "DATASOURCE", &["dataSourceDelete"]),
    row("Data sources", "DatasourceDisabled", "DISABLE", "DATASOURCE", &[]),
    row("Data sources", "DatasourceGlobalPolicyApplied", "POLICY_APPLIED", "DATASOURCE", &["globalPolicyApplied"]),
    row("Data sources", "DatasourceGlobalPolicyConflictResolved", "POLICY_CONFLICT_RESOLVED", "DATASOURCE", &["globalPolicyConflictResolved"]),
    row("Data sources", "DatasourceGlobalPolicyDisabled", "POLICY_DISABLED", "DATASOURCE", &["globalPolicyDisabled"]),
    row("Data sources", "DatasourceGlobalPolicyRemoved", "POLICY_REMOVED", "DATASOURCE", &["globalPolicyRemoved"]),
    row("Data sources", "DatasourcePolicyCertificationExpired", "DECERTIFY_POLICY", "DATASOURCE", &["policyCertificationExpired"]),
    row("Data sources", "DatasourcePolicyCertified", "POLICY_CERTIFY", "DATASOURCE", &["globalPolicyCertify"]),
    row("Data sources", "DatasourcePolicyDecertified", "DECERTIFY_POLICY", "DATASOURCE", &[]),
    row("Data sources", "DatasourceRemovedFromProject", "DATASOURCE_REMOVE", "PROJECT", &["removeFromProject"]),
    row("Data sources", "DatasourceUpdated", "UPDATE", "DATASOURCE", &["dataSourceUpdate", "dataSourceSave"]),

    row("Domains", "DomainCreated", "CREATE", "DOMAIN", &["collectionCreated"]),
    row("Domains", "DomainDataSourcesUpdated", "MODIFY_DOMAIN", "DOMAIN", &["collectionDataSourceAdded", "collectionDataSourceRemoved", "collectionDataSourceUpdated"]),
    row("Domains", "DomainDeleted", "DELETE", "DOMAIN", &["collectionDeleted"]),
    row("Domains", "DomainPermissionsUpdated", "MODIFY_DOMAIN", "DOMAIN", &["collectionPermissionGranted", "collectionPermissionRevoked"]),
    row("Domains", "DomainUpdated", "UPDATE", "DOMAIN", &["collectionUpdated"]),

    row("Global policies", "GlobalPolicyApprovalRescinded", "GLOBAL_POLICY_APPROVAL_RESCINDED", "GLOBAL_POLICY", &["globalPolicyApprovalRescinded"]),
    row("Global policies", "GlobalPolicyApproved", "GLOBAL_POLICY_APPROVED", "GLOBAL_POLICY", &["globalPolicyApproved"]),
    row("Global policies", "GlobalPolicyChangeRequested", "GLOBAL_POLICY_CHANGE_REQUESTED", "GLOBAL_POLICY", &["globalPolicyChangeRequested"]),
    row("Global policies", "GlobalPolicyCreated", "CREATE", "GLOBAL_POLICY", &["globalPolicyCreate"]),
    row("Global policies", "GlobalPolicyDeleted", "DELETE", "GLOBAL_POLICY", &["globalPolicyDelete"]),
    row("Global policies", "GlobalPolicyPromoted", "GLOBAL_POLICY_PROMOTED", "GLOBAL_POLICY", &["globalPolicyPromoted"]),
    row("Global policies", "GlobalPolicyReviewRequested", "GLOBAL_POLICY_REVIEW_REQUESTED", "GLOBAL_POLICY", &["globalPolicyReviewRequested"]),
    row("Global policies", "GlobalPolicyUpdated", "UPDATE", "GLOBAL_POLICY", &["globalPolicyUpdate"]),

    row("Groups", "GroupCreated", "CREATE", "GROUP", &["accessGroup"]),
    row("Groups", "GroupDeleted", "DELETE", "GROUP", &["accessGroup"]),
    row("Groups", "GroupMemberAdded", "MEMBER_ADD", "GROUP", &["accessGroup"]),
    row("Groups", "GroupMemberRemoved", "MEMBER_REMOVE", "GROUP", &["accessGroup"]),
    row("Groups", "GroupUpdated", "UPDATE", "GROUP", &["accessGroup"]),

    row("License", "LicenseCreated", "CREATE", "LICENSE", &["licenseCreate"]),
    row("License", "LicenseDeleted", "DELETE", "LICENSE", &["licenseDelete"]),

    row("Local policies", "LocalPolicyCreated", "CREATE", "LOCAL_POLICY", &["policyHandlerCreate"]),
    row("Local policies", "LocalPolicyUpdated", "UPDATE", "LOCAL_POLICY", &["policyHandlerUpdate"]),

    row("Permissions", "PermissionApplied", "PERMISSION_APPLY", "USER", &["accessUser"]),
    row("Permissions", "PermissionRemoved", "PERMISSION_REMOVE", "USER", &["accessUser"]),

    row("Policy adjustments", "PolicyAdjustmentCreated", "CREATE_POLICY_ADJUSTMENT", "DATASOURCE", &["policyAdjustmentCreate"]),
    row("Policy adjustments", "PolicyAdjustmentDeleted", "DELETE_POLICY_ADJUSTMENT", "DATASOURCE", &["policyAdjustmentDelete"]),

    row("Projects", "ProjectCreated", "CREATE", "PROJECT", &["projectCreate"]),
    row("Projects", "ProjectDeleted", "DELETE", "PROJECT", &["projectDelete"]),
    row("Projects", "ProjectDisabled", "DISABLE", "PROJECT", &[]),
    row("Projects", "ProjectPurposeApproved", "PURPOSE_APPROVE", "PROJECT", &["projectPurposeApprove"]),
    row("Projects", "ProjectPurposeDenied", "PURPOSE_DENY", "PROJECT", &["projectPurposeDeny"]),
    row("Projects", "ProjectPurposesAcknowledged", "PURPOSE_ACKNOWLEDGE", "PROJECT", &["acknowledgePurposes"]),
    row("Projects", "ProjectUpdated", "UPDATE", "PROJECT", &["projectPurposeDeny"]),

    row("Purposes", "PurposeDeleted", "DELETE", "PURPOSE", &["purposeDelete"]),
    row("Purposes", "PurposeUpdated", "UPDATE", "PURPOSE", &["purposeUpdate"]),
    row("Purposes", "PurposeUpserted", "UPSERT", "PURPOSE", &["purposeCreate"]),

    row("Queries", "DatabricksQuery", "QUERY", "DATASOURCE", &[]),
    row("Queries", "SnowflakeQuery", "QUERY", "DATASOURCE", &[]),
    row("Queries", "TrinoQuery", "QUERY", "DATASOURCE", &[]),

    row("Sensitive data discovery", "SDDClassifierCreated", "CREATE", "SDD_CLASSIFIER", &["sddClassifierCreated"]),
    row("Sensitive data discovery", "SDDClassifierDeleted", "DELETE", "SDD_CLASSIFIER", &["sddClassifierDeleted"]),
    row("Sensitive data discovery", "SDDClassifierUpdated", "UPDATE", "SDD_CLASSIFIER", &["sddClassifierUpdated"]),
    row("Sensitive data discovery", "SDDDatasourceTagUpdated", "TAG_APPLY", "DATASOURCE", &["sddDatasourceTagUpdate"]),
    row("Sensitive data discovery", "SDDTemplateApplied", "SDD_TEMPLATE_APPLIED", "DATASOURCE", &["sddTemplateApplied"]),
    row("Sensitive data discovery", "SDDTemplateCloned", "SDD_TEMPLATE_CLONED", "SDD_TEMPLATE", &["sddTemplateCreated"]),
    row("Sensitive data discovery", "SDDTemplateCreated", "SDD_TEMPLATE_CREATED", "SDD_TEMPLATE", &["sddTemplateCreated"]),
    row("Sensitive data discovery", "SDDTemplateDeleted", "SDD_TEMPLATE_DELETED", "SDD_TEMPLATE", &["sddTemplateDeleted"]),
    row("Sensitive data discovery", "SDDTemplateUpdated", "SDD_TEMPLATE_UPDATED", "SDD_TEMPLATE", &["sddTemplateUpdated"]),

    row("Tags", "TagApplied", "TAG_APPLY", "DATASOURCE", &["tagAdded"]),
    row("Tags", "TagCreated", "CREATE", "TAG", &["tagCreated"]),
    row("Tags", "TagDeleted", "DELETE", "TAG", &["tagDeleted"]),
    row("Tags", "TagRemoved", "TAG_REMOVE", "DATASOURCE", &["tagRemoved"]),
    row("Tags", "TagUpdated", "UPDATE", "TAG", &["tagUpdated"]),

    row("Users", "SubscriptionCreated", "CREATE", "SUBSCRIPTION", &["dataSourceSubscription", "projectSubscription"]),
    row("Users", "SubscriptionDeleted", "DELETE", "SUBSCRIPTION", &["dataSourceSubscription", "projectSubscription"]),
    row("Users", "SubscriptionRequestApproved", "SUBSCRIPTION_REQUEST_APPROVE", "SUBSCRIPTION", &["dataSourceSubscription", "projectSubscription"]),
    row("Users", "SubscriptionRequestDenied", "SUBSCRIPTION_REQUEST_DENY", "SUBSCRIPTION", &["dataSourceSubscription", "projectSubscription"]),
    row("Users", "SubscriptionRequested", "SUBSCRIPTION_REQUESTED", "DATASOURCE", &["dataSourceSubscription", "projectSubscription"]),
    row("Users", "SubscriptionUpdated", "UPDATE", "SUBSCRIPTION", &["dataSourceSubscription", "projectSubscription"]),
    row("Users", "UserAuthenticated", "AUTHENTICATE", "USER", &["authenticate"]),
    row("Users", "UserCloned", "CLONE", "USER", &["accessUser"]),
    row("Users", "UserCreated", "CREATE", "USER", &["accessUser"]),
    row("Users", "UserDeleted", "DELETE", "USER", &["accessUser"]),
    row("Users", "UserLogout", "LOGOUT", "USER", &[]),
    row("Users", "UserOneTimeTokenCreated", "NEW_TOKEN", "USER", &["accessUser"]),
    row("Users", "UserPasswordUpdated", "PASSWORD_UPDATE", "USER", &["accessUser"]),
    row("Users", "UserUpdated", "UPDATE", "USER", &["externalUserIdChanged"]),

    row("Webhooks", "WebhookCreated", "CREATE", "WEBHOOK", &["webhookCreate"]),
    row("Webhooks", "WebhookDeleted", "DELETE", "WEBHOOK", &["webhookDelete"]),
];

const fn row(
    category: &'static str,
    name: &'static str,
    action: &'static str,
    target_type: &'static str,
    legacy_names: &'static [&'static str],
) -> EventType {
    EventType {
        name,
        category,
        action,
        target_type,
        legacy_names,
    }
}
