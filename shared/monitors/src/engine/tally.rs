//! What a monitor has done, and where it may have fallen short.

use std::collections::BTreeMap;

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::limits::{GROUPS_A_MONITOR, LATENESS, TENANT_BYTES, VALUES_AN_EVENT};

/// How long a notice shows after it last applied.
const NOTICE_TIME: SignedDuration = SignedDuration::from_hours(7 * 24);

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Tally {
    pub matched: u64,
    /// The matches that had no value for a field of the monitor's.
    pub valueless: u64,
    /// Once it has read an event, a note for each field that `q` needs and none has had.
    pub unseen_fields: Option<Vec<String>>,
    pub alerts: u64,
    pub last_alert_at: Option<Timestamp>,
    notices: BTreeMap<Notice, (u64, Timestamp)>,
}

/// A way in which alerts may have been missed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Notice {
    Late,
    Groups,
    Memory,
    Values,
    Retention,
    StateLost,
}

impl Tally {
    pub fn note(&mut self, notice: Notice, count: u64, now: Timestamp) {
        let earlier = self.notices.get(&notice).filter(|it| is_recent(it.1, now));
        let total = count + earlier.map_or(0, |it| it.0);
        self.notices.insert(notice, (total, now));
    }

    pub fn seeks_fields(&self) -> bool {
        self.matched == 0 && (self.unseen_fields.as_ref()).is_none_or(|notes| !notes.is_empty())
    }

    pub fn has_notice_since(&self, time: Timestamp) -> bool {
        self.notices.values().any(|(_, at)| *at >= time)
    }

    pub fn warnings(&self, now: Timestamp) -> Vec<String> {
        let notices = self.notices.iter().filter(|(_, it)| is_recent(it.1, now));
        let sentence = |(notice, (count, at)): (&Notice, &(u64, Timestamp))| {
            format!("{} (last at {at:.0})", notice.text(*count))
        };
        let mut warnings: Vec<_> = notices.map(sentence).collect();
        let unseen = self
            .unseen_fields
            .iter()
            .flatten()
            .filter(|_| self.matched == 0);
        warnings.extend(unseen.map(|note| format!("of the events that it has read: {note}")));
        if self.matched > 0 && self.valueless == self.matched {
            let advice = "check the names in `groupBy` and `of`";
            warnings.push(format!(
                "no matching event has had a value for all of the monitor's fields; {advice}"
            ));
        }
        warnings
    }
}

fn is_recent(at: Timestamp, now: Timestamp) -> bool {
    now.duration_since(at) < NOTICE_TIME
}

impl Notice {
    fn text(self, count: u64) -> String {
        let events = match count {
            1 => "1 event".to_owned(),
            _ => format!("{count} events"),
        };
        let (days, megabytes) = (LATENESS.as_hours() / 24, TENANT_BYTES >> 20);
        match self {
            Self::Late => format!(
                "{events} came more than {days} days late or early, and may have been counted \
                 without the rest of the window"
            ),
            Self::Groups => format!(
                "{events} went uncounted at the limit of {GROUPS_A_MONITOR} groups; narrow `q`, or \
                 group by less"
            ),
            Self::Memory => format!(
                "{events} went uncounted because the tenant's monitors fill their {megabytes} MB; \
                 narrow `q`, group by less, or delete a monitor"
            ),
            Self::Values => format!(
                "{events} had more than {VALUES_AN_EVENT} groups or values, and only that many counted"
            ),
            Self::Retention => {
                format!("{events} passed retention unread, while the monitor was paused or failing")
            }
            Self::StateLost => {
                "the monitor's saved counts were lost, as in a restore, and were made \
                                again from the log; alerts from around then may be missing"
                    .to_owned()
            }
        }
    }
}
