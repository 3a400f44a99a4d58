//! A workspace's users and their groups. No system table has them, so they come from its SCIM API.

use std::collections::BTreeMap;

use ring::digest::{SHA256, digest};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::Page;
use crate::platform::api::Finished;
use crate::platform::error::{PlatformError, Result};

pub(super) const PATH: &str = "/api/2.0/preview/scim/v2/Users";

const USERS_A_REQUEST: u32 = 1000;
const MAX_USERS: usize = 200_000;
const COLUMNS: [&str; 6] = [
    "name",
    "display_name",
    "disabled",
    "memberships",
    "cursor_time",
    "cursor_id",
];

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Query {
    attributes: &'static str,
    start_index: usize,
    count: u32,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Users {
    total_results: usize,
    #[serde(default, rename = "Resources")]
    resources: Vec<User>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct User {
    user_name: Option<String>,
    display_name: Option<String>,
    active: Option<bool>,
    #[serde(default)]
    groups: Vec<Group>,
}

#[derive(Deserialize)]
struct Group {
    display: Option<String>,
}

/// The API pages by offset, so all users are fetched, and the page's are kept. The connection
/// test asks for one row, and any user will do.
pub(super) async fn list<F>(page: &Page, fetch: impl Fn(Query) -> F) -> Result<Finished>
where
    F: Future<Output = Result<Users>>,
{
    let (mut rows, mut fetched) = (BTreeMap::new(), 0);
    loop {
        let query = Query {
            attributes: "userName,displayName,active,groups",
            start_index: fetched + 1,
            count: USERS_A_REQUEST,
        };
        let Users {
            total_results,
            resources,
        } = fetch(query).await?;
        if total_results > MAX_USERS || resources.is_empty() && fetched < total_results {
            return Err(PlatformError::unexpected(format!(
                "it announced {total_results} users and gave {fetched}; at most {MAX_USERS} are read"
            )));
        }
        fetched += resources.len();
        for user in resources {
            let (id, row) = row(user)?;
            if id.as_str() > page.after.id_bound() {
                rows.insert(id, row);
            }
            if rows.len() > page.rows as usize {
                rows.pop_last();
            }
        }
        if fetched >= total_results || page.rows == 1 {
            return Ok(Finished {
                columns: COLUMNS.map(str::to_owned).into(),
                rows: rows.len() as u64,
                parts: 1,
                first_part: rows.into_values().collect(),
            });
        }
    }
}

fn row(user: User) -> Result<(String, Vec<Option<String>>)> {
    let hidden = "Databricks hides the users' names: the principal is not authorized to see them";
    let name = user.user_name;
    let name = name.ok_or_else(|| PlatformError::Failed(hidden.into()))?;
    let hash = digest(&SHA256, name.to_lowercase().as_bytes());
    let id = hex::encode(&hash.as_ref()[..16]);
    let groups = user.groups.into_iter().filter_map(|it| it.display);
    let groups: Vec<_> = groups.map(|name| json!({"name": name})).collect();
    let cells = vec![
        Some(name),
        user.display_name,
        user.active.map(|is_active| (!is_active).to_string()),
        (!groups.is_empty()).then(|| json!(groups).to_string()),
        Some("0".into()),
        Some(id.clone()),
    ];
    Ok((id, cells))
}
