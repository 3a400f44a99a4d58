//! `uam registry settings`.

use std::path::PathBuf;

use reqwest::Method;
use serde_json::{Map, Value, json};
use uam_native::Technology;

use super::sheet;
use crate::client::{Client, json_file};
use crate::output;

const PATH: [&str; 3] = ["v1", "registry", "settings"];

#[derive(clap::Args)]
pub(super) struct Args {
    /// On these platforms, keep only registered users' queries of registered data sources.
    /// With no value, keep every query again
    #[arg(long, value_name = "PLATFORM", num_args = 0.., value_delimiter = ',', value_parser = sheet::technology)]
    registered_only: Option<Vec<Technology>>,
    /// Put a rule first: synced tags that match TAG have this sensitivity, or `none`
    #[arg(long, num_args = 2, value_names = ["TAG", "SENSITIVITY"], conflicts_with = "tag_sensitivity")]
    map: Vec<String>,
    /// Replace all the rules with the JSON list in a file, or with the `default` ones
    #[arg(long, value_name = "FILE")]
    tag_sensitivity: Option<PathBuf>,
}

impl Args {
    pub async fn run(&self, client: &Client, is_json: bool) -> anyhow::Result<()> {
        let mut change = Map::new();
        if let Some(platforms) = &self.registered_only {
            change.insert("registeredOnly".into(), json!(platforms));
        }
        if let Some(rules) = self.rules(client).await? {
            change.insert("tagSensitivity".into(), rules);
        }
        let mut settings = match change.is_empty() {
            true => client.get(&PATH).await?,
            false => client.call(Method::PATCH, &PATH, &change.into()).await?,
        };
        if is_json {
            return Ok(output::json(&settings)?);
        }
        let rules = settings
            .as_object_mut()
            .and_then(|it| it.remove("tagSensitivity"));
        output::fields(&settings)?;
        output::line("")?;
        let columns = [("SYNCED TAG", "/tag"), ("SENSITIVITY", "/sensitivity")];
        Ok(output::table(&rules.unwrap_or_default(), &columns)?)
    }

    async fn rules(&self, client: &Client) -> anyhow::Result<Option<Value>> {
        match &self.tag_sensitivity {
            Some(path) if path.as_os_str() == "default" => return Ok(Some(Value::Null)),
            Some(path) => return json_file(path).map(Some),
            None if self.map.is_empty() => return Ok(None),
            None => {}
        }
        let mut rules = Vec::new();
        for [tag, word] in self.map.as_chunks().0 {
            let sensitivity = (word != "none").then(|| sheet::sensitivity(word));
            rules.push(json!({"tag": tag, "sensitivity": sensitivity.transpose()?}));
        }
        let settings = client.get(&PATH).await?;
        for earlier in settings["tagSensitivity"].as_array().into_iter().flatten() {
            if rules.iter().all(|rule| rule["tag"] != earlier["tag"]) {
                rules.push(earlier.clone());
            }
        }
        Ok(Some(rules.into()))
    }
}
