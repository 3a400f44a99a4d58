/// One kind of event.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct EventType {
    /// Such as `TagCreated`.
    pub name: &'static str,
    /// Such as `Tags`.
    pub category: &'static str,
    /// The `action` of these events.
    pub action: &'static str,
    /// Their usual `targetType`. Some take another: an attribute goes to a user or to a group.
    pub target_type: &'static str,
    /// The record types that stood for these events before the model. Types may share one.
    pub legacy_names: &'static [&'static str],
}
