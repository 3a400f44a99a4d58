use std::path::PathBuf;
use std::time::Duration;

use async_trait::async_trait;
use aws_config::SdkConfig;
use aws_sdk_s3::config::Credentials as AwsKeys;
use bytes::Bytes;
use tokio::sync::OnceCell;
use uam_outbound::EndpointPolicy;
use url::Url;

use crate::adls::{AdlsDestination, Pass};
use crate::role::Role;
use crate::s3::S3Destination;
use crate::{
    AdlsLocation, Connect, Credentials, Destination, DestinationError, FolderDestination, Location,
    Outcome, S3Location, entra, folder,
};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(20);
/// An upload gets a second more for each of these.
const SLOWEST_BYTES_A_SECOND: usize = 256 << 10;

/// The deployment's own storage.
#[derive(Debug, Clone)]
pub enum Archive {
    Bucket(String),
    Folder(PathBuf),
}

/// Connects to real destinations.
pub struct Connector {
    aws: SdkConfig,
    policy: EndpointPolicy,
    archive: Archive,
    timeout: Duration,
    azure_http: OnceCell<reqwest::Client>,
}

impl Connector {
    pub fn new(aws: SdkConfig, policy: EndpointPolicy, archive: Archive) -> Self {
        Self {
            aws,
            policy,
            archive,
            timeout: DEFAULT_TIMEOUT,
            azure_http: OnceCell::new(),
        }
    }

    /// How long a sign-in or a small write may take.
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    async fn open(
        &self,
        location: &Location,
        credentials: &Credentials,
        external_id: &str,
    ) -> Result<Box<dyn Destination>, DestinationError> {
        Ok(match (location, &self.archive) {
            (Location::S3(location), _) => {
                let keys = self.aws_keys(location, credentials, external_id).await?;
                let http = uam_outbound::s3_client().map_err(no_client)?;
                let http = http.or_else(|| self.aws.http_client());
                Box::new(S3Destination::for_tenant(http, location, keys))
            }
            (Location::Adls(location), _) => Box::new(self.adls(location, credentials).await?),
            (Location::Archive(_), Archive::Bucket(bucket)) => {
                Box::new(S3Destination::archive(&self.aws, bucket))
            }
            (Location::Archive(_), Archive::Folder(root)) => Box::new(FolderDestination::new(root)),
        })
    }

    async fn aws_keys(
        &self,
        location: &S3Location,
        credentials: &Credentials,
        external_id: &str,
    ) -> Result<AwsKeys, DestinationError> {
        match credentials {
            Credentials::AccessKey {
                access_key_id,
                secret_access_key,
            } => {
                let (id, secret) = (access_key_id.expose(), secret_access_key.expose());
                Ok(AwsKeys::new(id, secret, None, None, "export"))
            }
            Credentials::Role { role_arn: arn } => {
                let aws = &self.aws;
                Role { aws, location, arn }.assume(external_id).await
            }
            _ => Err(mismatched()),
        }
    }

    async fn adls(
        &self,
        location: &AdlsLocation,
        credentials: &Credentials,
    ) -> Result<AdlsDestination, DestinationError> {
        let client = || async { uam_outbound::client().map_err(no_client) };
        let http = self.azure_http.get_or_try_init(client).await?;
        let pass = match credentials {
            Credentials::SasToken { sas_token } => Pass::Sas(sas_token.clone()),
            Credentials::ClientSecret {
                azure_tenant_id,
                client_id,
                client_secret,
            } => {
                let directory = format!("{}/{azure_tenant_id}", self.policy.entra_authority());
                Pass::Bearer(entra::token(http, &directory, client_id, client_secret).await?)
            }
            _ => return Err(mismatched()),
        };
        AdlsDestination::new(http.clone(), location, pass)
    }

    /// The operator may have shortened the list since the export was made.
    fn check_endpoint(&self, location: &Location) -> Result<(), DestinationError> {
        let is_allowed = |text| Url::parse(text).is_ok_and(|url| self.policy.allows(&url));
        if location.endpoint().is_none_or(is_allowed) {
            return Ok(());
        }
        Err(DestinationError::permanent(
            "the destination's endpoint is no longer in the operator's UAM_ALLOWED_ENDPOINTS",
        ))
    }
}

#[async_trait]
impl Connect for Connector {
    async fn connect(
        &self,
        location: &Location,
        credentials: &Credentials,
        external_id: &str,
    ) -> Result<Box<dyn Destination>, DestinationError> {
        self.check_endpoint(location)?;
        let opened = within(self.timeout, self.open(location, credentials, external_id)).await;
        let path = location.path().map(|path| format!("{path}/"));
        Ok(Box::new(Connection {
            destination: opened.map_err(could_not("sign in"))?,
            prefix: path.unwrap_or_default(),
            timeout: self.timeout,
        }))
    }

    async fn vet(
        &self,
        location: &Location,
        credentials: &Credentials,
    ) -> Result<(), DestinationError> {
        let (Location::S3(location), Credentials::Role { role_arn: arn }) = (location, credentials)
        else {
            return Ok(());
        };
        let aws = &self.aws;
        let role = Role { aws, location, arn };
        within(self.timeout, role.check_requires_external_id()).await
    }
}

/// What every kind of destination shares: the location's path, and a time limit.
struct Connection {
    destination: Box<dyn Destination>,
    prefix: String,
    timeout: Duration,
}

#[async_trait]
impl Destination for Connection {
    async fn create(&self, name: &str, body: Bytes) -> Result<Outcome, DestinationError> {
        let name = format!("{}{name}", self.prefix);
        folder::check_name(&name)?;
        let upload = Duration::from_secs((body.len() / SLOWEST_BYTES_A_SECOND) as u64);
        let outcome = within(self.timeout + upload, self.destination.create(&name, body)).await;
        outcome.map_err(could_not(&format!("write {name}")))
    }
}

async fn within<T>(
    limit: Duration,
    call: impl Future<Output = Result<T, DestinationError>>,
) -> Result<T, DestinationError> {
    let late = |_| DestinationError::transient(format!("timed out with no answer in {limit:?}"));
    tokio::time::timeout(limit, call).await.map_err(late)?
}

fn no_client(error: impl std::fmt::Display) -> DestinationError {
    DestinationError::permanent(format!("no HTTP client: {error}"))
}

fn could_not(action: &str) -> impl FnOnce(DestinationError) -> DestinationError {
    move |error| error.map_message(|cause| format!("could not {action}: {cause}"))
}

fn mismatched() -> DestinationError {
    DestinationError::permanent("the credentials are for another type of destination")
}
