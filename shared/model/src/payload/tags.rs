//! Tags, and what they are put on.

payloads! {
    /// Tags were put on something.
    TagApplied {
        applied_tags: Vec<TaggedTarget>,
    }

    /// Tags were made.
    TagCreated {
        tags: Vec<Tag>,
    }

    /// A tag was deleted.
    TagDeleted {
        name: String,
        delete_hierarchy: bool,
        tags: Vec<Tag>,
    }

    /// Tags were taken off something.
    TagRemoved {
        removed_tags: Vec<TaggedTarget>,
    }

    /// Tags changed.
    TagUpdated {
        root_tag: String,
        delete_hierarchy: bool,
        tags: Vec<Tag>,
    }
}

structs! {
    /// A label for a data source, a column or a project.
    Tag {
        #[serde(rename = "type")]
        kind: String,
        id: String,
        /// Levels are joined by dots.
        name: String,
        /// Where it is defined.
        source: String,
        /// How it was applied.
        context: String,
        deleted: bool,
    }

    /// Something and its tags.
    TaggedTarget {
        target_type: String,
        target_name: String,
        tags: Vec<Tag>,
    }
}
