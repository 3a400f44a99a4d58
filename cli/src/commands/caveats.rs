//! What the pages of a search or a report say about themselves.

use std::process::ExitCode;

use crate::output;

const PARTIAL_EXIT: u8 = 3;

/// Every page repeats the notes on the query.
pub fn add_notes(notes: &mut Vec<String>, more: Vec<String>) {
    for note in more {
        if !notes.contains(&note) {
            notes.push(note);
        }
    }
}

/// Tells of them on standard error, and gives the exit status.
pub fn tell(notes: &[String], is_partial: bool) -> ExitCode {
    for note in notes {
        eprintln!("note: {}", output::plain(note));
    }
    if !is_partial {
        return ExitCode::SUCCESS;
    }
    eprintln!("uam: some events could not be searched, so the answer is partial");
    ExitCode::from(PARTIAL_EXIT)
}
