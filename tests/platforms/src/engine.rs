//! A real SQL engine in another process: `tests/engines/engine.py`.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};

pub struct Engine {
    process: Child,
    answers: BufReader<ChildStdout>,
}

pub(crate) type Table = (Vec<String>, Vec<Vec<Value>>);

impl Engine {
    /// `platform` is `snowflake` or `databricks`. Returns once it has the platform's tables, empty.
    pub fn start(platform: &str) -> Self {
        let root = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");
        let mut process = Command::new(format!("{root}/.tools/engines/bin/python"))
            .args([&format!("{root}/tests/engines/engine.py"), platform])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .expect("the engines, which tests/engines/run installs");
        let answers = BufReader::new(process.stdout.take().expect("a pipe"));
        let mut engine = Self { process, answers };
        engine
            .execute(&json!({"statement": "SELECT 1"}))
            .expect("it starts");
        engine
    }

    /// Makes `rows` all that the table holds. Columns that a row leaves out are null.
    pub fn fill(&mut self, table: &str, rows: &[Value]) {
        let filled = self.execute(&json!({"table": table, "rows": rows}));
        filled.expect("the rows fit the table");
    }

    /// The cells of a statement's result, as the platform's API spells them.
    pub fn rows(&mut self, sql: &str) -> Vec<Value> {
        let (columns, rows) = self.execute(&json!({"statement": sql})).expect("it runs");
        let named = |cells| columns.iter().cloned().zip(cells).collect();
        rows.into_iter().map(named).collect()
    }

    /// `request` is the body that the platform's API was sent.
    pub(crate) fn execute(&mut self, request: &Value) -> Result<Table, String> {
        let input = self.process.stdin.as_mut().expect("a pipe");
        writeln!(input, "{request}").expect("the engine listens");
        let mut line = String::new();
        self.answers.read_line(&mut line).expect("an answer");
        let mut answer: Value = line.parse().expect("the engine answers in JSON");
        match answer["error"].as_str() {
            Some(error) => Err(error.to_owned()),
            None => Ok(serde_json::from_value(answer["result"].take()).expect("a table")),
        }
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        // It ends with its input.
        drop(self.process.stdin.take());
        drop(self.process.wait());
    }
}
