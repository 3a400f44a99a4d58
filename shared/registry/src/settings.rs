//! Reading and changing the registry's settings.

use std::collections::BTreeSet;

use serde::{Deserialize, Deserializer};
use serde_json::json;
use uam_native::{TagRule, Technology};
use uam_store::Author;
use uam_store::table::{Condition, Write};
use utoipa::ToSchema;

use crate::layout::{Document, Settings};
use crate::{Registry, RegistryError, Result};

const MAX_RULES: usize = 200;
const MAX_RULE_BYTES: usize = 256;

/// What is left out stays as it is.
#[derive(Debug, Clone, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[schema(as = RegistrySettingsChange)]
pub struct SettingsChange {
    registered_only: Option<BTreeSet<Technology>>,
    /// Replaces all the rules. Null brings back the defaults.
    #[serde(default, deserialize_with = "given")]
    #[schema(value_type = Option<Vec<TagRule>>, max_items = 200)]
    tag_sensitivity: Option<Option<Vec<TagRule>>>,
}

/// Tells null from absent.
fn given<'de, D: Deserializer<'de>>(
    field: D,
) -> std::result::Result<Option<Option<Vec<TagRule>>>, D::Error> {
    Option::deserialize(field).map(Some)
}

impl Registry<'_> {
    /// With the default rules spelled out.
    pub async fn settings(&self) -> Result<Settings> {
        Ok(spelled_out(self.stored_settings().await?.0))
    }

    pub(crate) async fn tag_rules(&self) -> Result<Vec<TagRule>> {
        Ok(self.stored_settings().await?.0.tag_rules())
    }

    pub async fn set_settings(&self, author: &Author, change: SettingsChange) -> Result<Settings> {
        if let Some(Some(rules)) = &change.tag_sensitivity {
            check_rules(rules).map_err(RegistryError::Invalid)?;
        }
        let (before, condition) = self.stored_settings().await?;
        let settings = Settings {
            registered_only: change.registered_only.unwrap_or(before.registered_only),
            tag_sensitivity: change.tag_sensitivity.unwrap_or(before.tag_sensitivity),
        };
        let document = Document::Settings(settings.clone());
        let write = Write::document(self.settings_key(), &document, condition)?;
        let change = self.registry_change("RegistrySettingsUpdated", json!(settings));
        self.store.commit_audited(author, change, &[write]).await?;
        Ok(spelled_out(settings))
    }

    async fn stored_settings(&self) -> Result<(Settings, Condition)> {
        let stored = self.store.get(&self.settings_key()).await?;
        let condition = stored
            .as_ref()
            .map_or(Condition::Absent, |it| it.unchanged());
        Ok(match stored.map(|it| it.value) {
            Some(Document::Settings(settings)) => (settings, condition),
            _ => (Settings::default(), condition),
        })
    }
}

fn spelled_out(settings: Settings) -> Settings {
    Settings {
        tag_sensitivity: Some(settings.tag_rules()),
        ..settings
    }
}

fn check_rules(rules: &[TagRule]) -> std::result::Result<(), String> {
    if rules.len() > MAX_RULES {
        return Err(format!("`tagSensitivity` holds at most {MAX_RULES} rules"));
    }
    let is_unfit = |rule: &TagRule| {
        let name = rule.tag.split('=').next().unwrap_or_default();
        name.trim().is_empty() || rule.tag.len() > MAX_RULE_BYTES
    };
    match rules.iter().position(is_unfit) {
        Some(index) => Err(format!(
            "`tagSensitivity[{index}].tag` must be NAME or NAME=VALUE, of at most {MAX_RULE_BYTES} bytes"
        )),
        None => Ok(()),
    }
}
