//! Reads a request's `source` into what is kept in the clear and what is sealed.

use serde_json::{Value, json};
use uam_keyring::Secret;
use uam_outbound::EndpointPolicy;

use super::fields::Fields;
use super::{Credentials, DatabricksWorkspace, InvalidSource, SnowflakeAccount, Source, host};
use crate::key_pair::KeyPair;

type Result<T> = std::result::Result<T, InvalidSource>;

/// The account or workspace to read, with its credentials.
#[derive(serde::Deserialize, utoipa::ToSchema)]
#[serde(tag = "type", rename_all = "lowercase")]
#[schema(as = CollectorSourceRequest)]
pub enum SourceRequest {
    #[serde(rename_all = "camelCase")]
    Snowflake {
        /// Such as `myorg-myaccount` or `xy12345.us-east-2.aws`, or the account's URL.
        account: String,
        user: String,
        /// The user's default role unless told.
        role: Option<String>,
        warehouse: String,
        /// An RSA key in PEM form, with no passphrase.
        private_key: String,
        /// Must be on the operator's allow-list.
        endpoint: Option<String>,
    },
    #[serde(rename_all = "camelCase")]
    Databricks {
        /// The workspace's host or URL.
        host: String,
        warehouse_id: String,
        /// Whether `system.access.audit` is read too. True unless told.
        audit: Option<bool>,
        /// With `clientSecret`; or give `token`.
        client_id: Option<String>,
        client_secret: Option<String>,
        token: Option<String>,
        /// Must be on the operator's allow-list.
        endpoint: Option<String>,
    },
}

impl Source {
    pub fn parse(value: Value, policy: &EndpointPolicy) -> Result<(Self, Credentials)> {
        match read(Fields::new(value)?, policy)? {
            (source, Some(credentials)) => Ok((source, credentials)),
            (Self::Snowflake(_), None) => Err(InvalidSource::at("privateKey", "is required")),
            (Self::Databricks(_), None) => Err(databricks_credentials_needed()),
        }
    }

    /// This source with some fields changed, and new credentials if any were given. Where requests
    /// go cannot change: the stored credentials and the position belong to that place.
    pub fn changed(
        &self,
        change: Value,
        policy: &EndpointPolicy,
    ) -> Result<(Self, Option<Credentials>)> {
        let (before, mut fields) = (json!(self), Fields::new(json!(self))?);
        fields.0.extend(Fields::new(change)?.0);
        let fixed = |field| InvalidSource::at(field, "cannot change; create another collector");
        if fields.0.get("type") != before.get("type") {
            return Err(fixed("type"));
        }
        let (source, credentials) = read(fields, policy)?;
        let after = json!(source);
        let mut fields = ["account", "host", "endpoint"].into_iter();
        match fields.find(|field| before[field] != after[field]) {
            Some(field) => Err(fixed(field)),
            None => Ok((source, credentials)),
        }
    }
}

fn read(mut fields: Fields, policy: &EndpointPolicy) -> Result<(Source, Option<Credentials>)> {
    let kind = fields.name("type")?;
    let (source, credentials) = match kind.as_str() {
        "snowflake" => snowflake(&mut fields)?,
        "databricks" => databricks(&mut fields)?,
        _ => {
            return Err(InvalidSource::at(
                "type",
                "must be `snowflake` or `databricks`",
            ));
        }
    };
    fields.finish(&kind)?;
    source.base_url(policy)?;
    Ok((source, credentials))
}

fn snowflake(fields: &mut Fields) -> Result<(Source, Option<Credentials>)> {
    let account = host::snowflake_account(&fields.name("account")?).ok_or_else(|| {
        let fault = "must be an account identifier such as myorg-myaccount, or its URL";
        InvalidSource::at("account", fault)
    })?;
    let account = SnowflakeAccount {
        account,
        user: fields.name("user")?,
        role: fields.optional_name("role")?,
        warehouse: fields.name("warehouse")?,
        endpoint: fields.endpoint()?,
    };
    let key = fields.secret("privateKey")?;
    if let Some(Err(cause)) = key.as_deref().map(KeyPair::parse) {
        return Err(InvalidSource::at(
            "privateKey",
            format!("cannot be used: {cause}"),
        ));
    }
    let credentials = key.map(|key| Credentials::KeyPair {
        private_key: Secret::new(key),
    });
    Ok((Source::Snowflake(account), credentials))
}

fn databricks(fields: &mut Fields) -> Result<(Source, Option<Credentials>)> {
    let host = host::databricks_host(&fields.name("host")?).ok_or_else(|| {
        let fault = "must be a workspace's host, such as dbc-a1b2c3d4-e5f6.cloud.databricks.com \
                     or adb-1234567890123456.7.azuredatabricks.net";
        InvalidSource::at("host", fault)
    })?;
    // People often have the warehouse's HTTP path at hand, which ends in its id.
    let path = fields.name("warehouseId")?;
    let warehouse_id = path.trim_start_matches("/sql/1.0/warehouses/").to_owned();
    let workspace = DatabricksWorkspace {
        host,
        warehouse_id,
        audit: fields.flag("audit")?.unwrap_or(true),
        endpoint: fields.endpoint()?,
    };
    let client = (
        fields.optional_name("clientId")?,
        fields.token("clientSecret")?,
    );
    let credentials = match (client, fields.token("token")?) {
        ((None, None), None) => None,
        ((None, None), Some(token)) => Some(Credentials::Token {
            token: Secret::new(token),
        }),
        ((Some(client_id), Some(secret)), None) => Some(Credentials::ClientSecret {
            client_id,
            client_secret: Secret::new(secret),
        }),
        _ => return Err(databricks_credentials_needed()),
    };
    Ok((Source::Databricks(workspace), credentials))
}

fn databricks_credentials_needed() -> InvalidSource {
    InvalidSource("`source` needs either `clientId` and `clientSecret`, or `token`".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOST: &str = "dbc-1.cloud.databricks.com";

    fn policy() -> EndpointPolicy {
        EndpointPolicy::parse("https://allowed.example").expect("it is an origin")
    }

    fn parse(extra: Value) -> Result<(Source, Credentials)> {
        let mut fields = Fields::new(json!({
            "type": "databricks", "host": HOST, "warehouseId": "/sql/1.0/warehouses/w1", "token": "hush\n",
        }))?;
        fields.0.extend(Fields::new(extra)?.0);
        Source::parse(fields.0.into(), &policy())
    }

    #[test]
    fn secrets_are_set_apart_and_survive_sealing() {
        let (source, credentials) = parse(json!({})).unwrap();
        let shown = json!({
            "type": "databricks", "host": HOST, "warehouseId": "w1", "audit": true, "endpoint": null,
        });
        assert_eq!(json!(source), shown);
        assert_eq!(source.address(), format!("https://{HOST}/"));
        assert!(!format!("{credentials:?}").contains("hush"));
        let stored = b"\x01{\"kind\":\"token\",\"token\":\"hush\"}";
        assert_eq!(
            Credentials::from_bytes(stored).unwrap().to_bytes(),
            credentials.to_bytes()
        );
    }

    #[test]
    fn a_fault_names_its_field_and_quotes_no_value() {
        for (extra, named) in [
            (json!({"type": "hush"}), "`source.type`"),
            (json!({"host": "hush.example"}), "`source.host`"),
            (
                json!({"warehouseId": null}),
                "`source.warehouseId` is required",
            ),
            (json!({"token": "hush\r\nX: y"}), "`source.token`"),
            (json!({"token": ["hush"]}), "`source.token`"),
            (json!({"token": null}), "either `clientId`"),
            (json!({"clientSecret": "hush"}), "either `clientId`"),
            (json!({"audit": "hush"}), "`source.audit`"),
            (
                json!({"password": "hush"}),
                "`source.password` is not a field",
            ),
            (
                json!({"endpoint": "https://hush.example"}),
                "UAM_ALLOWED_ENDPOINTS",
            ),
            (
                json!({"endpoint": "https://a:hush@allowed.example"}),
                "`source.endpoint`",
            ),
        ] {
            let message = parse(extra).unwrap_err().to_string();
            assert!(
                message.contains(named) && !message.contains("hush"),
                "{message}"
            );
        }
    }

    #[test]
    fn a_change_cannot_move_where_credentials_go() {
        let (source, _) = parse(json!({})).unwrap();
        for change in [
            json!({"host": "dbc-2.cloud.databricks.com"}),
            json!({"endpoint": "https://allowed.example"}),
            json!({"type": "snowflake"}),
        ] {
            let message = source.changed(change, &policy()).unwrap_err().to_string();
            assert!(message.contains("cannot change"), "{message}");
        }
        let change = json!({"host": format!("https://{HOST}"), "warehouseId": "w2"});
        let (changed, credentials) = source.changed(change, &policy()).unwrap();
        assert_eq!(json!(changed)["warehouseId"], "w2");
        assert!(credentials.is_none());
    }

    #[test]
    fn a_snowflake_account_gives_its_host_and_its_tokens_subject() {
        for (account, host, subject) in [
            ("org-my_acct", "org-my-acct", "ORG-MY_ACCT.UAM"),
            (
                "xy12345.us-east-2.aws",
                "xy12345.us-east-2.aws",
                "XY12345.UAM",
            ),
            (
                "org-acct.privatelink",
                "org-acct.privatelink",
                "ORG-ACCT.UAM",
            ),
            ("xy12345-abc.global", "xy12345-abc.global", "XY12345.UAM"),
        ] {
            let fields = json!({"account": account, "user": "uam", "warehouse": "w"});
            let account: SnowflakeAccount = serde_json::from_value(fields).unwrap();
            assert_eq!(account.host(), format!("{host}.snowflakecomputing.com"));
            assert_eq!(account.subject(), subject);
        }
    }
}
