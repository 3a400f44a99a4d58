//! Sensitive data discovery (SDD): classifiers, and the templates that gather them.

use std::collections::BTreeMap;

use super::Tag;

payloads! {
    /// A classifier was made.
    SDDClassifierCreated {
        classifier_id: String,
        name: String,
        display_name: String,
        config: ClassifierConfig,
    }

    /// A classifier was deleted.
    SDDClassifierDeleted {
        classifier_id: String,
        name: String,
    }

    /// A classifier changed.
    SDDClassifierUpdated {
        classifier_id: String,
        name: String,
        display_name: String,
        config: ClassifierConfig,
    }

    /// Discovery changed a data source's tags.
    SDDDatasourceTagUpdated {
        template_name: String,
        sample_size: u64,
        tags: Vec<Tag>,
        /// The tags found, by column.
        sdd_tag_result: BTreeMap<String, Vec<String>>,
        tag_change_set: TagChangeSet,
    }

    /// A template was applied to data sources.
    SDDTemplateApplied {
        template_id: String,
        name: String,
    }

    /// A template was copied.
    SDDTemplateCloned {
        template_id: String,
        name: String,
        display_name: String,
        description: String,
        source_template: String,
    }

    /// A template was made.
    SDDTemplateCreated {
        template_id: String,
        name: String,
        display_name: String,
        description: String,
        classifiers: Vec<TemplateClassifier>,
    }

    /// A template was deleted.
    SDDTemplateDeleted {
        template_id: String,
        name: String,
    }

    /// A template changed.
    SDDTemplateUpdated {
        template_id: String,
        name: String,
        display_name: String,
        description: String,
        classifiers: Vec<TemplateClassifier>,
    }
}

structs! {
    /// The tags that a classifier applies, and one of three ways to match.
    ClassifierConfig {
        column_name_regex: String,
        regex: String,
        values: Vec<String>,
        tags: Vec<Tag>,
    }

    /// A classifier as a template uses it.
    TemplateClassifier {
        name: String,
        overrides: ClassifierConfig,
    }

    /// The names of tags, by column.
    TagChangeSet {
        added_tags: BTreeMap<String, Vec<String>>,
        removed_tags: BTreeMap<String, Vec<String>>,
    }
}
