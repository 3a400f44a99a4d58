// The words for each event type. A `{slot}` stands for the resources that the event names.

/** @typedef {[past: string, infinitive: string, rest: string]} Phrase */

/**
 * The types that do not read well as `<verb> the <noun> <target>`.
 * @type {Map<string, Phrase>}
 */
export const PHRASES = new Map([
  ["AttributeApplied", ["applied", "apply", "{related|an attribute} to {targets}"]],
  ["AttributeRemoved", ["removed", "remove", "{related|an attribute} from {targets}"]],
  ["ConfigurationUpdated", ["updated", "update", "the configuration"]],
  ["DatasourceAppliedToProject", ["added", "add", "{related|a data source} to the project {targets}"]],
  ["DatasourceCatalogSynced", ["synced", "sync", "{targets} with its catalog"]],
  ["DatasourceGlobalPolicyApplied", ["applied", "apply", "{related|a policy} to {targets}"]],
  ["DatasourceGlobalPolicyConflictResolved", ["resolved", "resolve", "a policy conflict on {targets}"]],
  ["DatasourceGlobalPolicyDisabled", ["disabled", "disable", "{related|a policy} on {targets}"]],
  ["DatasourceGlobalPolicyRemoved", ["removed", "remove", "{related|a policy} from {targets}"]],
  ["DatasourcePolicyCertificationExpired", ["expired", "expire", "a policy's certification on {targets}"]],
  ["DatasourcePolicyCertified", ["certified", "certify", "{related|a policy} on {targets}"]],
  ["DatasourcePolicyDecertified", ["decertified", "decertify", "{related|a policy} on {targets}"]],
  ["DatasourceRemovedFromProject", ["removed", "remove", "{related|a data source} from the project {targets}"]],
  ["DomainDataSourcesUpdated", ["changed", "change", "the data sources of the domain {targets}"]],
  ["DomainPermissionsUpdated", ["changed", "change", "the permissions of the domain {targets}"]],
  ["GlobalPolicyApprovalRescinded", ["rescinded", "rescind", "an approval of the global policy {targets}"]],
  ["GlobalPolicyChangeRequested", ["requested", "request", "a change to the global policy {targets}"]],
  ["GlobalPolicyReviewRequested", ["requested", "request", "a review of the global policy {targets}"]],
  ["GroupMemberAdded", ["added", "add", "{related|a member} to the group {targets}"]],
  ["GroupMemberRemoved", ["removed", "remove", "{related|a member} from the group {targets}"]],
  ["PermissionApplied", ["granted", "grant", "{related|a permission} to {targets}"]],
  ["PermissionRemoved", ["revoked", "revoke", "{related|a permission} from {targets}"]],
  ["PolicyAdjustmentCreated", ["created", "create", "a policy adjustment on {targets}"]],
  ["PolicyAdjustmentDeleted", ["deleted", "delete", "a policy adjustment on {targets}"]],
  ["ProjectPurposeApproved", ["approved", "approve", "a purpose of the project {targets}"]],
  ["ProjectPurposeDenied", ["denied", "deny", "a purpose of the project {targets}"]],
  ["ProjectPurposesAcknowledged", ["acknowledged", "acknowledge", "the purposes of the project {targets}"]],
  ["RegistryLoaded", ["loaded", "load", "entries into the registry"]],
  ["RegistrySettingsUpdated", ["changed", "change", "the registry's settings"]],
  ["SDDDatasourceTagUpdated", ["updated", "update", "the discovered tags of {targets}"]],
  ["SDDTemplateApplied", ["applied", "apply", "a discovery template to {targets}"]],
  ["SubscriptionCreated", ["gave", "give", "{subscriber} access to {model}"]],
  ["SubscriptionDeleted", ["ended", "end", "the access of {subscriber} to {model}"]],
  ["SubscriptionRequestApproved", ["approved", "approve", "the request of {subscriber} for {model}"]],
  ["SubscriptionRequestDenied", ["denied", "deny", "the request of {subscriber} for {model}"]],
  ["SubscriptionRequested", ["requested", "request", "access to {targets}"]],
  ["SubscriptionUpdated", ["changed", "change", "the access of {subscriber} to {model}"]],
  ["TagApplied", ["tagged", "tag", "{targets} with {related|a tag}"]],
  ["TagRemoved", ["removed", "remove", "{related|a tag} from {targets}"]],
  ["UserAuthenticated", ["signed", "sign", "in"]],
  ["UserCloned", ["cloned", "clone", "a user as {targets}"]],
  ["UserLogout", ["signed", "sign", "out"]],
  ["UserOneTimeTokenCreated", ["created", "create", "a one-time token for {targets}"]],
  ["UserPasswordUpdated", ["changed", "change", "the password of {targets}"]],
]);

/** The verbs that end the other types' names. */
export const INFINITIVES = new Map(
  Object.entries({
    approved: "approve",
    cloned: "clone",
    created: "create",
    deleted: "delete",
    disabled: "disable",
    promoted: "promote",
    rebound: "rebind",
    revoked: "revoke",
    updated: "update",
    upserted: "upsert",
  }),
);
