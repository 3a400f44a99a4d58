//! What a mock holds, what it has been asked, and how it is to misbehave.

use std::sync::{Arc, Mutex, MutexGuard};

use axum::Json;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde_json::Value;
use sqlparser::dialect::Dialect;
use sqlparser::parser::Parser;

use crate::engine::{Engine, Table};
use crate::rows::{Row, View};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    SignIn,
    Submit,
    Poll,
    /// A partition or chunk after the first.
    Part,
    /// A page of Databricks' users.
    Users,
}

#[derive(Debug, Clone)]
pub enum Fault {
    /// Lets this request through, so that the next fault meets a later one.
    Pass,
    Answer(u16, Value),
    /// 429, with `Retry-After` in seconds.
    Throttle(u64),
    Redirect(String),
    /// Every token so far has expired.
    Expire,
    Hang,
}

pub struct State {
    pub rows: Vec<Row>,
    /// Executes statements, in place of `rows`.
    pub engine: Option<Engine>,
    /// What Databricks' SCIM API lists.
    pub users: Vec<Value>,
    /// Snowflake's ROWS_PER_RESULTSET, which holds unless a request lifts it.
    pub row_limit: usize,
    pub rows_a_part: usize,
    /// How often a statement is polled before it is done.
    pub polls_needed: usize,
    /// Databricks fails a result of more rows, as it does one past 25 MiB.
    pub inline_limit: usize,
    /// A statement whose SQL holds the first text fails with the second.
    pub sql_error: Option<(&'static str, &'static str)>,
    /// Changes the rows of each result, as a faulty server would.
    pub tamper: fn(&mut Vec<Row>),
    pub statements: Vec<Statement>,
    pub faults: Vec<(Stage, Fault)>,
    pub parts_served: usize,
    /// Requests for a link, or for anything else that the API does not have.
    pub stray_requests: usize,
    pub tokens_issued: usize,
    pub(crate) tokens_expired: usize,
    pub(crate) link: String,
}

#[derive(Debug, Clone)]
pub struct Statement {
    pub sql: String,
    /// The request's body.
    pub request: Value,
    pub limit: usize,
    pub is_cancelled: bool,
    pub(crate) polls: usize,
    pub(crate) error: Option<String>,
    pub(crate) columns: Vec<String>,
    pub(crate) parts: Vec<Vec<Vec<Value>>>,
}

/// The bound values, with times in microseconds.
pub(crate) struct Bounds {
    pub after: (i64, String),
    pub until: i64,
}

impl Bounds {
    /// The rows of a listing all have the time 0.
    pub fn of_listing(after_id: String) -> Self {
        Self {
            after: (0, after_id),
            until: 1,
        }
    }
}

impl State {
    pub(crate) fn new(link: String) -> Self {
        Self {
            rows: Vec::new(),
            engine: None,
            users: Vec::new(),
            row_limit: usize::MAX,
            rows_a_part: 3,
            polls_needed: 0,
            inline_limit: usize::MAX,
            sql_error: None,
            tamper: |_| {},
            statements: Vec::new(),
            faults: Vec::new(),
            parts_served: 0,
            stray_requests: 0,
            tokens_issued: 0,
            tokens_expired: 0,
            link,
        }
    }

    /// Gives the new statement's number.
    pub(crate) fn submit(
        &mut self,
        dialect: &dyn Dialect,
        request: Value,
        view: View,
        bounds: &Bounds,
    ) -> usize {
        let sql = request["statement"]
            .as_str()
            .expect("a statement")
            .to_owned();
        let limit = sql
            .rsplit_once("LIMIT ")
            .and_then(|(_, rest)| rest.lines().next()?.parse().ok());
        let limit = limit.expect("every statement has a LIMIT");
        let executed = match &mut self.engine {
            Some(engine) => engine.execute(&request),
            None => Ok(self.select(&sql, view, bounds, limit)),
        };
        let failure = executed.as_ref().err().cloned();
        let (columns, mut rows) = executed.unwrap_or_default();
        if request["parameters"]["rows_per_resultset"] != 0 {
            rows.truncate(self.row_limit);
        }
        let parts = rows.chunks(self.rows_a_part).map(<[_]>::to_vec).collect();
        let planned = self.sql_error.filter(|(text, _)| sql.contains(text));
        let error = match Parser::parse_sql(dialect, &sql) {
            Ok(parsed) if parsed.len() == 1 => {
                planned.map(|(_, message)| message.to_owned()).or(failure)
            }
            Ok(_) => Some("there must be one statement".into()),
            Err(error) => Some(format!("syntax error: {error}")),
        };
        self.statements.push(Statement {
            sql,
            request,
            limit,
            is_cancelled: false,
            polls: 0,
            error,
            columns,
            parts,
        });
        self.statements.len() - 1
    }

    fn select(&self, sql: &str, view: View, bounds: &Bounds, limit: usize) -> Table {
        let is_selected = |row: &&Row| {
            row.is_in(view) && row.place() > bounds.after && row.place().0 < bounds.until
        };
        let mut selected: Vec<&Row> = self.rows.iter().filter(is_selected).collect();
        if sql.contains("AS first_start") {
            let first = selected.iter().map(|row| row.start().to_string()).min();
            return (vec!["first_start".into()], vec![vec![first.into()]]);
        }
        selected.sort_by_cached_key(|row| row.place());
        let mut rows: Vec<Row> = selected.into_iter().take(limit).cloned().collect();
        (self.tamper)(&mut rows);

        let mut columns: Vec<String> = rows.iter().flat_map(Row::columns).collect();
        columns.sort();
        columns.dedup();
        columns.retain(|column| sql.contains(column));
        let cells = |row: &Row| columns.iter().map(|column| row.cell(column)).collect();
        let cells = rows.iter().map(cells).collect();
        (columns, cells)
    }
}

impl Statement {
    pub(crate) fn row_count(&self) -> usize {
        self.parts.iter().map(Vec::len).sum()
    }
}

impl Shared {
    /// The answer of the stage's next fault. `expired` is the platform's answer to an old token.
    pub(crate) async fn misbehave(
        &self,
        stage: Stage,
        expired: fn() -> Response,
    ) -> Option<Response> {
        let fault = {
            let mut state = self.lock();
            let place = state.faults.iter().position(|(at, _)| *at == stage)?;
            state.faults.remove(place).1
        };
        Some(match fault {
            Fault::Pass => return None,
            Fault::Answer(status, body) => answer(status, body),
            Fault::Throttle(seconds) => {
                let wait = [(header::RETRY_AFTER, seconds.to_string())];
                (StatusCode::TOO_MANY_REQUESTS, wait).into_response()
            }
            Fault::Redirect(to) => {
                (StatusCode::TEMPORARY_REDIRECT, [(header::LOCATION, to)]).into_response()
            }
            Fault::Expire => {
                let mut state = self.lock();
                state.tokens_expired = state.tokens_issued;
                expired()
            }
            Fault::Hang => std::future::pending().await,
        })
    }
}

pub(crate) fn answer(status: u16, body: Value) -> Response {
    (StatusCode::from_u16(status).expect("a status"), Json(body)).into_response()
}

pub(crate) fn handle(number: usize) -> String {
    format!("01b4d425-0509-54fd-0068-{number:012}")
}

pub(crate) fn number(handle: &str) -> usize {
    let last = handle.rsplit('-').next().and_then(|it| it.parse().ok());
    last.expect("a handle that this mock gave")
}

#[derive(Clone)]
pub(crate) struct Shared(pub Arc<Mutex<State>>);

impl Shared {
    pub fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().expect("no handler has panicked")
    }
}
