//! Reads the `destination` of a request. It is done by hand because serde's errors quote values,
//! and any value here may be a credential in the wrong field.

mod error;
mod fields;
mod names;
mod schema;

use serde_json::{Value, json};
use uam_keyring::Secret;

use crate::{AdlsLocation, ArchiveLocation, Credentials, Location, S3Location, sas};
pub use error::InvalidDestination;
use error::Result;
use fields::Fields;
pub use schema::DestinationRequest;
use uam_outbound::EndpointPolicy;

pub fn parse_destination(value: Value, policy: &EndpointPolicy) -> Result<(Location, Credentials)> {
    let mut fields = Fields::new(value)?;
    let location = read_location(&mut fields, policy)?;
    let credentials = read_credentials(&mut fields, &location)?;
    Ok((location, credentials))
}

impl Location {
    /// New credentials for this location. Its own fields may be repeated, but not changed: a
    /// credential is only ever sent where it was meant to go.
    pub fn with_credentials(&self, value: Value, policy: &EndpointPolicy) -> Result<Credentials> {
        let changed = |field| InvalidDestination::at(field, "cannot change; make a new export");
        let before = json!(self);
        if value
            .get("type")
            .is_some_and(|given| *given != before["type"])
        {
            return Err(changed("type"));
        }
        let mut fields = Fields::new(value)?.or(&before);
        let after = json!(read_location(&mut fields, policy)?);
        let either = [&before, &after].map(Value::as_object);
        let mut names = either.into_iter().flatten().flat_map(|all| all.keys());
        if let Some(field) = names.find(|field| before[field] != after[field]) {
            return Err(changed(field));
        }
        read_credentials(&mut fields, self)
    }
}

fn read_location(fields: &mut Fields, policy: &EndpointPolicy) -> Result<Location> {
    const TYPES: &str = "must be s3, adls or archive";
    match fields.required("type", names::any)?.as_str() {
        "s3" => s3_location(fields, policy).map(Location::S3),
        "adls" => adls_location(fields, policy).map(Location::Adls),
        "archive" => {
            fields.allow_only(&["path"])?;
            let path = fields.optional("path", names::archive_path)?;
            Ok(Location::Archive(ArchiveLocation { path }))
        }
        _ => Err(InvalidDestination::at("type", TYPES)),
    }
}

fn s3_location(fields: &mut Fields, policy: &EndpointPolicy) -> Result<S3Location> {
    fields.allow_only(&[
        "bucket",
        "region",
        "path",
        "accessKeyId",
        "secretAccessKey",
        "roleArn",
        "kmsKeyId",
        "endpoint",
    ])?;
    let endpoint = fields.optional("endpoint", |text| names::endpoint(text, 0, policy))?;
    let region = match endpoint {
        Some(_) => names::signing_region,
        None => names::aws_region,
    };
    Ok(S3Location {
        bucket: fields.required("bucket", names::bucket)?,
        region: fields.required("region", region)?,
        path: fields.optional("path", names::path)?,
        kms_key_id: fields.optional("kmsKeyId", names::kms_key)?,
        endpoint,
    })
}

fn adls_location(fields: &mut Fields, policy: &EndpointPolicy) -> Result<AdlsLocation> {
    fields.allow_only(&[
        "storageAccount",
        "fileSystem",
        "path",
        "sasToken",
        "azureTenantId",
        "clientId",
        "clientSecret",
        "endpoint",
    ])?;
    Ok(AdlsLocation {
        storage_account: fields.required("storageAccount", names::storage_account)?,
        file_system: fields.required("fileSystem", names::file_system)?,
        path: fields.optional("path", names::path)?,
        endpoint: fields.optional("endpoint", |text| names::endpoint(text, 1, policy))?,
    })
}

fn read_credentials(fields: &mut Fields, location: &Location) -> Result<Credentials> {
    match location {
        Location::S3(_) => s3_credentials(fields),
        Location::Adls(_) => adls_credentials(fields),
        Location::Archive(_) => Ok(Credentials::None),
    }
}

fn s3_credentials(fields: &mut Fields) -> Result<Credentials> {
    let has_key = fields.has_any(&["accessKeyId", "secretAccessKey"]);
    match (has_key, fields.optional("roleArn", names::role_arn)?) {
        (true, None) => Ok(Credentials::AccessKey {
            access_key_id: Secret::new(fields.required("accessKeyId", names::access_key_id)?),
            secret_access_key: Secret::new(fields.required("secretAccessKey", names::any)?),
        }),
        (false, Some(role_arn)) => Ok(Credentials::Role { role_arn }),
        _ => Err(one_of("accessKeyId and secretAccessKey", "roleArn")),
    }
}

fn adls_credentials(fields: &mut Fields) -> Result<Credentials> {
    const SAS: &str = "must be a shared access signature such as sv=…&sp=cw&sig=…, not a key";
    let has_client = fields.has_any(&["azureTenantId", "clientId", "clientSecret"]);
    let token = fields.optional("sasToken", |text| sas::normalise(text).ok_or(SAS))?;
    match (has_client, token.map(Secret::new)) {
        (true, None) => Ok(Credentials::ClientSecret {
            azure_tenant_id: fields.required("azureTenantId", names::azure_tenant)?,
            client_id: fields.required("clientId", names::any)?,
            client_secret: Secret::new(fields.required("clientSecret", names::any)?),
        }),
        (false, Some(sas_token)) => Ok(Credentials::SasToken { sas_token }),
        _ => Err(one_of(
            "azureTenantId, clientId and clientSecret",
            "sasToken",
        )),
    }
}

fn one_of(these: &str, that: &str) -> InvalidDestination {
    InvalidDestination(format!(
        "destination needs either {these}, or {that}, but not both"
    ))
}
