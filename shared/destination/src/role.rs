//! Assumes a tenant's IAM role. This is the only use of the process's own credentials on a
//! tenant's behalf, and it always carries that tenant's external id.

use aws_config::retry::RetryConfig;
use aws_config::{Region, SdkConfig};
use aws_sdk_s3::config::Credentials;
use aws_sdk_sts::error::SdkError;
use aws_sdk_sts::operation::assume_role::{AssumeRoleError, AssumeRoleOutput};

use crate::error::Refusal;
use crate::{DestinationError, S3Location};

const SESSION_NAME: &str = "uam-export";

/// Has the form of a tenant's external id, and is nobody's.
const FOREIGN_EXTERNAL_ID: &str = "uam-00000000000000000000000000000000";

pub(crate) struct Role<'a> {
    pub aws: &'a SdkConfig,
    pub location: &'a S3Location,
    pub arn: &'a str,
}

impl Role<'_> {
    pub async fn assume(&self, external_id: &str) -> Result<Credentials, DestinationError> {
        let answer = self
            .call(external_id)
            .await
            .map_err(|error| failed(&error))?;
        let granted = answer.credentials;
        let granted = granted.ok_or(DestinationError::transient("STS gave no credentials"))?;
        Ok(Credentials::new(
            granted.access_key_id,
            granted.secret_access_key,
            Some(granted.session_token),
            None,
            "assumed role",
        ))
    }

    /// A role that ignores the external id is open to every tenant who learns its name. The
    /// operator's own roles are often like that.
    pub async fn check_requires_external_id(&self) -> Result<(), DestinationError> {
        if !self.is_for_aws() {
            return Ok(());
        }
        match self.call(FOREIGN_EXTERNAL_ID).await {
            Ok(_) => Err(DestinationError::permanent(
                "the role can be assumed with any external id: its trust policy must require \
                 sts:ExternalId to equal the tenant's externalId",
            )),
            Err(error) if Refusal::from_aws(&error).is_some_and(|no| no.code == "AccessDenied") => {
                Ok(())
            }
            Err(error) => Err(failed(&error)),
        }
    }

    /// Stand-ins for AWS, which the operator has to allow, need not enforce trust policies.
    fn is_for_aws(&self) -> bool {
        let endpoint = self.location.endpoint.as_deref();
        endpoint.is_none_or(|url| url.contains(".amazonaws.") || url.contains(".api.aws"))
    }

    async fn call(
        &self,
        external_id: &str,
    ) -> Result<AssumeRoleOutput, Box<SdkError<AssumeRoleError>>> {
        let region = self.aws.region().cloned();
        let config = aws_sdk_sts::config::Builder::from(self.aws)
            .region(region.unwrap_or_else(|| Region::new(self.location.region.clone())))
            .retry_config(RetryConfig::standard());
        let request = (aws_sdk_sts::Client::from_conf(config.build()).assume_role())
            .role_arn(self.arn)
            .role_session_name(SESSION_NAME)
            .external_id(external_id);
        request.send().await.map_err(Box::new)
    }
}

fn failed(error: &SdkError<AssumeRoleError>) -> DestinationError {
    if let Some(refusal) = Refusal::from_aws(error) {
        let advice = "the role must exist, trust this service with the tenant's externalId, and \
                      have a name that the operator allows (by default, uam-export…)";
        return refusal.explain("STS", (refusal.code == "AccessDenied").then_some(advice));
    }
    match error {
        SdkError::DispatchFailure(failure) if failure.is_other() => DestinationError::permanent(
            "could not call STS: to assume a role, the service needs AWS credentials of its own",
        ),
        _ => DestinationError::unreachable("STS", error),
    }
}
