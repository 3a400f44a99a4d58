use std::ops::ControlFlow;
use std::process::ExitCode;

use jiff::{SignedDuration, Timestamp};
use serde::Deserialize;
use uam_model::Event;
use uam_native::{Entries, Reading};

use crate::files::{Files, Place, Reader, Report};

/// More than a wrong time zone can explain.
const FAR_AHEAD: SignedDuration = SignedDuration::from_hours(24);
/// The start of 2000. An unset time is usually of the year 1, 1601, 1900 or 1970.
const EARLIEST_PLAUSIBLE_SECOND: i64 = 946_684_800;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    files: Files,
    /// Reject events that name another tenant, as the service would
    #[arg(long)]
    tenant: Option<String>,
    /// Fail on warnings too
    #[arg(long)]
    strict: bool,
}

const EXAMPLES: &str = "\
An error is a record that `uam send` could not store. A warning is a difference from the model
or an unlikely time, which the service stores all the same.

Examples:
  uam validate events.ndjson
  uam validate --strict --tenant acme exports/
  uam validate --source snowflake query_history.csv";

struct Validation {
    report: Report,
    tenant: Option<String>,
    valid: u64,
    warned: u64,
    ignored: u64,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        let native = self.files.source.native();
        let reader = Reader::new(self.files)?;
        let mut validation = Validation {
            report: Report::new(reader.progress()),
            tenant: self.tenant,
            valid: 0,
            warned: 0,
            ignored: 0,
        };
        let _ = reader.read(|place, item| {
            match (validation.report.take(&place, item), native) {
                (Some(json), None) => validation.check_event(&place, &json),
                (Some(json), Some(source)) => validation.check_native(&place, source, &json),
                (None, _) => {}
            }
            ControlFlow::Continue(())
        });

        let Validation {
            report,
            valid,
            warned,
            ignored,
            ..
        } = validation;
        let status = report.finish();
        report.summarize(&format!(
            "{valid} valid ({warned} with warnings), {ignored} ignored"
        ));
        Ok(if self.strict && warned > 0 {
            ExitCode::FAILURE
        } else {
            status
        })
    }
}

impl Validation {
    fn check_event(&mut self, place: &Place, json: &str) {
        let tenant = self.tenant.clone().or_else(|| claimed_tenant(json));
        match Event::parse(
            json,
            tenant.as_deref().unwrap_or("tenant"),
            Timestamp::now(),
        ) {
            Ok(event) => self.accept(place, &event),
            Err(error) => self.report.reject(place, error),
        }
    }

    fn check_native(&mut self, place: &Place, source: uam_native::Source, json: &str) {
        for reading in uam_native::read(source, json) {
            let event = match reading {
                Reading::Query(query) => {
                    query.to_event(&Entries::default(), "tenant", Timestamp::now())
                }
                Reading::Rejected(rejection) => Err(rejection),
                Reading::Ignored(_) => {
                    self.ignored += 1;
                    continue;
                }
            };
            match event {
                Ok(event) => self.accept(place, &event),
                Err(rejection) => self.report.reject(place, rejection.message),
            }
        }
    }

    fn accept(&mut self, place: &Place, event: &Event) {
        let mut warnings = warnings(event);
        warnings.extend(unlikely_time(event.time()).map(str::to_owned));
        self.valid += 1;
        self.warned += u64::from(!warnings.is_empty());
        for warning in warnings {
            self.report.warn(place, warning, 1);
        }
    }
}

/// How the event differs from the model, and what was odd about a record that it was made from.
fn warnings(event: &Event) -> Vec<String> {
    let Ok(event) = serde_json::from_str(event.json()) else {
        return vec!["not compared with the model: it has a value such as 1e999".to_owned()];
    };
    let differences = uam_model::schema::differences(&event);
    let oddities = event["auditPayload"]["warnings"]
        .as_array()
        .into_iter()
        .flatten();
    let oddities = oddities.filter_map(|it| it.as_str().map(str::to_owned));
    differences
        .iter()
        .map(ToString::to_string)
        .chain(oddities)
        .collect()
}

fn unlikely_time(time: Timestamp) -> Option<&'static str> {
    if time.duration_since(Timestamp::now()) > FAR_AHEAD {
        return Some("eventTimestamp is more than a day in the future; check the sender's clock");
    }
    (time.as_second() < EARLIEST_PLAUSIBLE_SECOND)
        .then_some("eventTimestamp is before the year 2000; check that the sender sets it")
}

fn claimed_tenant(json: &str) -> Option<String> {
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Claim {
        tenant_id: String,
    }
    serde_json::from_str(json)
        .ok()
        .map(|claim: Claim| claim.tenant_id)
}
