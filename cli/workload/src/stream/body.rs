/// What sets one kind of event apart. `target` and `related` are the contents of JSON arrays.
pub(super) struct Body {
    pub action: &'static str,
    pub status: &'static str,
    pub target_type: &'static str,
    pub target: String,
    pub related: String,
    pub payload: String,
}
