//! ADLS Gen2 through its Blob endpoint, one Put Blob a file.
//!
//! `azure_storage_blobs` is no longer maintained, so it is used in this file alone and on a short
//! lead: its errors, which hold the SAS, are never shown, and it is given no body to parse.

use std::sync::Arc;

use async_trait::async_trait;
use azure_core::error::ErrorKind;
use azure_core::request_options::IfMatchCondition;
use azure_core::{HttpClient, Request, Response, RetryOptions, TransportOptions};
use azure_storage::{CloudLocation, StorageCredentials};
use azure_storage_blobs::prelude::{ClientBuilder, ContainerClient, Hash};
use bytes::Bytes;
use md5::{Digest, Md5};
use uam_keyring::Secret;

use crate::error::Refusal;
use crate::{AdlsLocation, Destination, DestinationError, Outcome, content_type, sas};

const SERVICE: &str = "Azure Storage";

pub(crate) enum Pass {
    Sas(Secret),
    Bearer(Secret),
}

pub(crate) struct AdlsDestination {
    container: ContainerClient,
    secret: Secret,
}

impl AdlsDestination {
    pub fn new(
        http: reqwest::Client,
        location: &AdlsLocation,
        pass: Pass,
    ) -> Result<Self, DestinationError> {
        let (credentials, secret) = match pass {
            Pass::Sas(token) => {
                let credentials = StorageCredentials::sas_token(token.expose()).ok();
                let both = credentials.zip(sas::signature(token.expose()).map(Secret::new));
                both.ok_or(DestinationError::permanent("sasToken is malformed"))?
            }
            Pass::Bearer(token) => {
                let text = token.expose().to_owned();
                (StorageCredentials::bearer_token(text), token)
            }
        };
        let account = CloudLocation::Custom {
            account: location.storage_account.clone(),
            uri: location.account_url(),
        };
        let container = ClientBuilder::with_location(account, credentials)
            .retry(RetryOptions::none())
            .transport(TransportOptions::new(Arc::new(HeadersOnly(http))))
            .container_client(&location.file_system);
        Ok(Self { container, secret })
    }
}

#[async_trait]
impl Destination for AdlsDestination {
    async fn create(&self, name: &str, body: Bytes) -> Result<Outcome, DestinationError> {
        let checksum = Hash::MD5(Md5::digest(&body).into());
        let request = (self.container.blob_client(name).put_block_blob(body))
            .if_match(IfMatchCondition::NotMatch("*".to_owned()))
            .content_type(content_type(name))
            .hash(checksum);
        let Err(error) = request.await else {
            return Ok(Outcome::Created);
        };
        let refusal = match error.kind() {
            ErrorKind::HttpResponse { status, error_code } => Refusal {
                status: u16::from(*status),
                code: error_code.as_deref().unwrap_or_default(),
            },
            ErrorKind::Io => return Err(DestinationError::unreachable(SERVICE, &error)),
            _ => {
                let message = format!("the answer is not one that {SERVICE} gives");
                return Err(DestinationError::transient(message));
            }
        };
        if is_already_there(&refusal) {
            return Ok(Outcome::AlreadyThere);
        }
        let error = refusal.explain(SERVICE, advice(refusal.code));
        Err(error.without([self.secret.expose()]))
    }
}

/// The code decides, because each of these statuses has other meanings too.
fn is_already_there(refusal: &Refusal<'_>) -> bool {
    matches!(
        (refusal.status, refusal.code),
        (409, "BlobAlreadyExists")
            | (412, "ConditionNotMet")
            // From credentials that may create but not write.
            | (403, "UnauthorizedBlobOverwrite")
            // An immutable container takes any new blob, and refuses only to overwrite.
            | (409, "BlobImmutableDueToPolicy" | "BlobImmutableDueToLegalHold")
    )
}

fn advice(code: &str) -> Option<&'static str> {
    Some(match code {
        "AuthenticationFailed" | "InvalidAuthenticationInfo" => {
            "the credentials are wrong, have expired, or are for another account or file system"
        }
        "AuthorizationFailure" => {
            "the account's firewall or the SAS token does not admit this call"
        }
        "AuthorizationPermissionMismatch" => {
            "a SAS needs the permissions cw, and an application the role Storage Blob Data Contributor"
        }
        "AuthorizationResourceTypeMismatch" => "an account SAS needs the resource type Object",
        "ContainerNotFound" | "FilesystemNotFound" => "the file system does not exist",
        _ => return None,
    })
}

/// Put Blob says everything in its headers. Dropping the body keeps it from the library's XML
/// parser, which has denial-of-service advisories.
#[derive(Debug)]
struct HeadersOnly(reqwest::Client);

#[async_trait]
impl HttpClient for HeadersOnly {
    async fn execute_request(&self, request: &Request) -> azure_core::Result<Response> {
        let (status, headers, _) = self.0.execute_request(request).await?.deconstruct();
        let no_body = Box::pin(futures::stream::empty());
        Ok(Response::new(status, headers, no_body))
    }
}
