//! Names that become hosts. Whatever a tenant writes, the result is under a vendor's domain.

pub(super) const SNOWFLAKE_DOMAIN: &str = ".snowflakecomputing.com";

const DATABRICKS_DOMAINS: [&str; 5] = [
    ".databricks.com",
    ".azuredatabricks.net",
    ".cloud.databricks.us",
    ".databricks.azure.us",
    ".databricks.azure.cn",
];

const LONGEST_NAME: usize = 200;
const LONGEST_LABEL: usize = 63;

/// Takes an account identifier, or the account's URL.
pub(super) fn snowflake_account(text: &str) -> Option<String> {
    let name = bare(text);
    let account = name.strip_suffix(SNOWFLAKE_DOMAIN).unwrap_or(&name);
    // The address of Snowsight, the web interface, does not name the account's host.
    let is_account = is_host(&account.replace('_', "-")) && !account.ends_with(".com");
    is_account.then(|| account.to_owned())
}

/// Takes a workspace's host, or its URL.
pub(super) fn databricks_host(text: &str) -> Option<String> {
    let name = bare(text);
    let is_vendors = DATABRICKS_DOMAINS.iter().any(|it| name.ends_with(it));
    (is_vendors && is_host(&name)).then_some(name)
}

/// Without the scheme, and the `/?o=123` of an address that was copied from a browser.
fn bare(text: &str) -> String {
    let text = text.to_ascii_lowercase();
    let rest = text.strip_prefix("https://").unwrap_or(&text);
    let rest = rest.split_once("/?").map_or(rest, |(host, _query)| host);
    rest.trim_end_matches('/').to_owned()
}

fn is_host(name: &str) -> bool {
    let is_label = |label: &str| {
        let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'-';
        (1..=LONGEST_LABEL).contains(&label.len()) && label.bytes().all(is_allowed)
    };
    name.len() <= LONGEST_NAME && name.split('.').all(is_label)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_taken_as_people_paste_them() {
        for (text, account) in [
            ("MyOrg-My_Account", "myorg-my_account"),
            ("xy12345.us-east-2.aws", "xy12345.us-east-2.aws"),
            ("https://org-acct.snowflakecomputing.com/", "org-acct"),
        ] {
            assert_eq!(snowflake_account(text).as_deref(), Some(account));
        }
        let pasted = "https://ADB-123.4.azuredatabricks.net/?o=123";
        assert_eq!(
            databricks_host(pasted).unwrap(),
            "adb-123.4.azuredatabricks.net"
        );
    }

    #[test]
    fn no_name_leads_outside_the_vendors_domain() {
        let leads = [
            "a.example/",
            "a.example#",
            "a.example?",
            "a.example\\",
            "a:1@",
            "a.example:1",
            "é",
            "a..",
            ".",
        ];
        for lead in leads {
            assert_eq!(snowflake_account(&format!("{lead}x")), None, "{lead}");
            let host = format!("{lead}x.cloud.databricks.com");
            assert_eq!(databricks_host(&host), None, "{lead}");
        }
        for host in [
            "",
            "notdatabricks.com",
            "x.cloud.databricks.com.example",
            "x.aws.databricksapps.com",
            "x.cloud.databricks.com:8443",
            "http://x.cloud.databricks.com",
        ] {
            assert_eq!(databricks_host(host), None, "{host}");
        }
        assert_eq!(snowflake_account("https://app.snowflake.com"), None);
    }
}
