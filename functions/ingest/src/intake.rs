//! What becomes of one request's records: stored, ignored, or rejected and kept.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::Arc;

use axum::Json;
use axum::extract::Request;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use jiff::Timestamp;
use serde::Serialize;
use uam_http::{Problem, Sender};
use uam_model::Event;
use uam_model::json::Field;
use uam_store::{Principal, Rejection, Scope};

use crate::batch::{Batch, Record};
use crate::request::{self, WorkingBytes};
use crate::state::Ingest;

/// Later messages are cut, so that 10,000 of them stay under Lambda's 6 MB however they are escaped.
const WHOLE_MESSAGES: usize = 100;
const SHORT_MESSAGE_BYTES: usize = 100;
const WARNING_BYTES: usize = 500;
/// The store keeps no more than this in a minute.
const KEPT_REJECTIONS: usize = 100;

/// What became of each record. Good records are stored even when others are rejected.
#[derive(Debug, Default, Serialize, utoipa::ToSchema)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Receipt {
    accepted: usize,
    /// Events that were already stored.
    duplicates: usize,
    /// Native records that are neither a finished query nor a refusal.
    ignored: usize,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    ignored_reasons: BTreeMap<&'static str, usize>,
    rejected: Vec<Rejected>,
    /// What was odd about native records that gave events all the same. Up to 100 different ones.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<Warning>,
}

#[derive(Debug, Serialize, utoipa::ToSchema)]
#[schema(as = RecordWarning)]
struct Warning {
    /// The place in the request, from 0, of the first record that it applies to.
    index: usize,
    /// The line on which that record starts, from 1.
    line: u64,
    message: String,
    /// How many records it applies to.
    count: usize,
}

#[derive(Debug, Serialize, utoipa::ToSchema)]
struct Rejected {
    /// The record's place in the request, from 0.
    index: usize,
    /// The line on which it starts, from 1.
    line: u64,
    code: &'static str,
    message: String,
}

pub(crate) struct Intake {
    sender: Principal,
    route: String,
    pub received: Timestamp,
    /// Accepted, and not stored yet.
    events: Vec<Event>,
    /// The last slice held repeats, as when a request is sent again.
    pub expects_repeats: bool,
    /// The count of duplicates before the slice in hand.
    earlier_duplicates: usize,
    receipt: Receipt,
    rejections: Vec<Rejection>,
}

impl Intake {
    /// Reads the request, once there is room to work on it.
    pub async fn begin(
        ingest: &Ingest,
        sender: Sender,
        request: Request,
        working: WorkingBytes,
    ) -> Result<(Self, Arc<Batch>), Problem> {
        let mut intake = Self {
            sender: sender.principal,
            route: request.uri().path().to_owned(),
            received: ingest.store.now(),
            events: Vec::new(),
            expects_repeats: false,
            earlier_duplicates: 0,
            receipt: Receipt::default(),
            rejections: Vec::new(),
        };
        match request::read(request, working).await {
            Ok(batch) => Ok((intake, Arc::new(batch))),
            Err(problem) => {
                if problem.is_client_error() {
                    intake.keep(None, "", problem.code, &problem.detail);
                    intake.keep_rejections(ingest).await;
                }
                Err(problem)
            }
        }
    }

    pub fn is_from_admin(&self) -> bool {
        self.sender.scopes.contains(&Scope::Admin)
    }

    pub fn tenant(&self) -> &str {
        &self.sender.tenant
    }

    pub fn accept(&mut self, event: Event) {
        self.events.push(event);
    }

    /// Puts in the answer the warnings of an event that was made from a native record.
    pub fn pass_on_warnings(&mut self, record: Record, event: &Event) {
        // Most have none, and a search costs less than a parse.
        if !event.json().contains(r#""warnings":"#) {
            return;
        }
        let messages = Field::new(event.json()).get("auditPayload").get("warnings");
        let warnings = &mut self.receipt.warnings;
        for message in messages
            .elements()
            .into_iter()
            .flatten()
            .filter_map(Field::string)
        {
            let message = &message[..message.floor_char_boundary(WARNING_BYTES)];
            if let Some(known) = warnings.iter_mut().find(|it| it.message == message) {
                known.count += 1;
            } else if warnings.len() < WHOLE_MESSAGES {
                warnings.push(Warning {
                    index: record.index,
                    line: record.line,
                    message: message.to_owned(),
                    count: 1,
                });
            }
        }
    }

    pub fn count_duplicate(&mut self) {
        self.receipt.duplicates += 1;
    }

    pub fn ignore(&mut self, reason: &'static str) {
        self.receipt.ignored += 1;
        *self.receipt.ignored_reasons.entry(reason).or_default() += 1;
    }

    pub fn reject(&mut self, record: Record, code: &'static str, why: impl Display) {
        let mut message = why.to_string();
        self.keep(Some(record.index), record.text, code, &message);
        if self.receipt.rejected.len() >= WHOLE_MESSAGES {
            message.truncate(message.floor_char_boundary(SHORT_MESSAGE_BYTES));
        }
        self.receipt.rejected.push(Rejected {
            index: record.index,
            line: record.line,
            code,
            message,
        });
    }

    /// Returns once the events accepted so far are durable.
    pub async fn store(&mut self, ingest: &Ingest) -> Result<(), Problem> {
        let events = std::mem::take(&mut self.events);
        let (log, sender) = (ingest.store.log(self.tenant()), self.sender.sender());
        let appended = match self.expects_repeats {
            true => log.append_expecting_repeats(&sender, &events).await?,
            false => log.append(&sender, &events).await?,
        };
        ingest
            .store
            .note_arrivals(self.tenant(), appended.accepted)
            .await;
        let accepted = [("AcceptedEvents", appended.accepted as f64)];
        let about = [("tenant", self.tenant())];
        ingest.metrics.record(&accepted, &about);
        self.receipt.accepted += appended.accepted;
        self.receipt.duplicates += appended.duplicates;
        self.expects_repeats = self.receipt.duplicates > self.earlier_duplicates;
        self.earlier_duplicates = self.receipt.duplicates;
        Ok(())
    }

    /// The answer, for after the last [`Self::store`].
    pub async fn finish(mut self, ingest: &Ingest) -> Response {
        self.keep_rejections(ingest).await;
        let mut receipt = self.receipt;
        receipt.rejected.sort_by_key(|rejected| rejected.index);
        let status = match receipt.rejected.is_empty() {
            true => StatusCode::OK,
            false => StatusCode::UNPROCESSABLE_ENTITY,
        };
        (status, Json(receipt)).into_response()
    }

    fn keep(&mut self, index: Option<usize>, record: &str, code: &str, message: &str) {
        if self.rejections.len() >= KEPT_REJECTIONS {
            return;
        }
        self.rejections.push(Rejection {
            index,
            code: code.to_owned(),
            message: message.to_owned(),
            ..Rejection::new(
                &self.route,
                self.sender.credential_id(),
                self.received,
                record,
            )
        });
    }

    /// The answer tells of every rejection anyway, so a failure here does not fail the request.
    async fn keep_rejections(&mut self, ingest: &Ingest) {
        let rejections = std::mem::take(&mut self.rejections);
        if rejections.is_empty() {
            return;
        }
        // A request that is refused whole counts as one.
        let (tenant, count) = (self.tenant(), self.receipt.rejected.len().max(1) as f64);
        let about = [("tenant", tenant)];
        ingest.metrics.record(&[("RejectedRecords", count)], &about);
        if let Err(error) = ingest.store.keep_rejections(tenant, rejections).await {
            tracing::warn!(tenant, %error, "cannot keep rejected records");
        }
    }
}
