pub(crate) trait Encoder: Send {
    /// Adds events, each on a line that ends with a newline.
    fn write(&mut self, ndjson: &str) -> anyhow::Result<()>;

    /// About how large the file is so far.
    fn size(&self) -> usize;

    fn finish(self: Box<Self>) -> anyhow::Result<Vec<u8>>;
}
