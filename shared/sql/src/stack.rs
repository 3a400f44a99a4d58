//! Gives the SQL parser a stack of known size.

use std::cell::Cell;
use std::io;
use std::panic::{self, AssertUnwindSafe};

/// Address space, of which ordinary statements touch a few pages.
const STACK_BYTES: usize = 64 * 1024 * 1024;

thread_local! {
    static HAS_ROOM: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work` on a thread with room for parsing. Around a batch of calls to [`crate::analyze`], it
/// saves starting a thread for each.
pub fn on_parser_stack<T: Send>(work: impl FnOnce() -> T + Send) -> io::Result<T> {
    if HAS_ROOM.get() {
        return Ok(work());
    }
    std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().stack_size(STACK_BYTES);
        let thread = builder.spawn_scoped(scope, || {
            HAS_ROOM.set(true);
            work()
        })?;
        Ok(thread
            .join()
            .unwrap_or_else(|cause| panic::resume_unwind(cause)))
    })
}

/// Gives nothing if the parser panics, which must not lose the event.
pub(crate) fn parse_safely<T: Send>(parse: impl FnOnce() -> T + Send) -> Option<T> {
    on_parser_stack(|| panic::catch_unwind(AssertUnwindSafe(parse)).ok()).ok()?
}
