//! The answer: what a text touches, and why more may be missing.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

/// How much of a text is read.
pub const MAX_BYTES: usize = 128 * 1024;

/// How many objects one text can give.
pub const MAX_OBJECTS: usize = 256;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Access {
    /// In the order in which they were met.
    pub objects: Vec<Object>,
    /// With none, the objects and columns are all that the text names.
    pub gaps: BTreeSet<Gap>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    /// A table, or anything else that a query can select from by name.
    Table,
    Stage,
    /// A user's or a table's own stage, such as `@~`. Its name is one part, as written.
    OwnStage,
    /// A storage location. Its name is one part, as written.
    Path,
    Volume,
    Schema,
    /// A database on Snowflake, and a catalog elsewhere.
    Database,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Name {
    pub kind: Kind,
    /// As the platform stores them, completed from the session as far as that is known.
    pub parts: Vec<String>,
}

/// An object that is neither read nor modified is only referred to, as by `GRANT` or `DESCRIBE`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Object {
    pub name: Name,
    /// How many of the name's last parts are in the text.
    pub written_parts: usize,
    /// The table whose own stage it is.
    pub stage_of: Option<Name>,
    pub is_read: bool,
    pub is_modified: bool,
    /// Every column is read, whether or not the catalog knows them.
    pub all_columns: bool,
    pub columns: BTreeMap<String, Column>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Column {
    pub is_read: bool,
    pub is_modified: bool,
    /// The text names it, as opposed to reaching it only by `*` or the like.
    pub is_named: bool,
}

/// Why objects or columns may be missing.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Gap {
    TooLong,
    TooManyObjects,
    TooComplex,
    Scanned,
    CommentEnd,
    RunTime,
    Program,
    Deferred,
    Positions,
    Routine(String),
    Contents(String),
    UnknownColumns(Name),
    Unplaced(String),
}

impl fmt::Display for Gap {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let short = |name: &str| name[..name.floor_char_boundary(200)].to_owned();
        out.write_str(&match self {
            Self::TooLong => format!(
                "only the first {} KiB of the text was read",
                MAX_BYTES / 1024
            ),
            Self::TooManyObjects => format!("the text names more than {MAX_OBJECTS} objects"),
            Self::TooComplex => "the text is too complex to follow".to_owned(),
            Self::Scanned => {
                "a statement could not be parsed, and was only scanned for names".to_owned()
            }
            Self::CommentEnd => {
                "a comment may or may not end at a carriage return, so both were read".to_owned()
            }
            Self::RunTime => "part of the text is only known when it runs".to_owned(),
            Self::Program => {
                "the text is a program, of which only the literals were read".to_owned()
            }
            Self::Deferred => "the text defines something that runs later".to_owned(),
            Self::Positions => {
                "columns are used by position, and the table's order is not known for certain"
                    .to_owned()
            }
            Self::Routine(name) => format!(
                "`{}` may use objects that the text does not name",
                short(name)
            ),
            Self::Contents(name) => format!("the tables in `{}` are not listed", short(name)),
            Self::UnknownColumns(name) => format!(
                "the columns of `{}` are not known",
                short(&name.parts.join("."))
            ),
            Self::Unplaced(column) => format!(
                "it is not known which table has the column `{}`",
                short(column)
            ),
        })
    }
}
