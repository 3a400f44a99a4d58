use utoipa::ToSchema;

/// Where an export's files go, and the credentials for it. Secrets are never shown again.
#[derive(ToSchema, serde::Deserialize)]
#[serde(tag = "type", rename_all = "lowercase", deny_unknown_fields)]
pub enum DestinationRequest {
    /// Give `accessKeyId` and `secretAccessKey`, or `roleArn`.
    #[serde(rename_all = "camelCase")]
    S3 {
        #[schema(example = "acme-audit")]
        bucket: String,
        #[schema(example = "us-east-1")]
        region: String,
        /// Folders to put before `<tenant>/<export id>/`.
        path: Option<String>,
        access_key_id: Option<String>,
        #[schema(format = Password)]
        secret_access_key: Option<String>,
        /// A role whose trust policy requires the tenant's `externalId`.
        role_arn: Option<String>,
        /// For SSE-KMS. A key in another account than the writer's needs its full ARN.
        kms_key_id: Option<String>,
        /// An S3-compatible store that the operator has allowed. It is addressed in path style.
        endpoint: Option<String>,
    },
    /// Give `sasToken`, or `azureTenantId`, `clientId` and `clientSecret`.
    #[serde(rename_all = "camelCase")]
    Adls {
        #[schema(example = "acmeaudit")]
        storage_account: String,
        #[schema(example = "audit")]
        file_system: String,
        /// Folders to put before `<tenant>/<export id>/`.
        path: Option<String>,
        /// With create and write permission on the file system.
        #[schema(format = Password)]
        sas_token: Option<String>,
        azure_tenant_id: Option<String>,
        client_id: Option<String>,
        #[schema(format = Password)]
        client_secret: Option<String>,
        /// The account's base URL, if the operator has allowed it.
        endpoint: Option<String>,
    },
    /// The deployment's own storage.
    Archive {
        /// Folders to put before `<tenant>/<export id>/`.
        path: Option<String>,
    },
}
