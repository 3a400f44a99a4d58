//! What each type of channel is sent. Text from events stays text in all of them.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use base64::prelude::*;
use jiff::Timestamp;
use ring::hmac;
use serde_json::{Value, json};
use url::Url;

use super::post::Request;
use super::settings::ChannelType;
use super::target::Target;
use crate::alert::Alert;
use crate::definition::Severity;

/// Each is the most bytes of a text before it is escaped, which can make it five times as long.
const TITLE_BYTES: usize = 200;
const LINE_BYTES: usize = 250;
const SUMMARY_LINES: usize = 10;

pub struct Message<'a> {
    pub id: &'a str,
    pub made_at: Timestamp,
    /// None for a test, one for an alert, more for a summary.
    pub alerts: &'a [Alert],
    /// Where people reach the dashboard, if the service knows.
    pub dashboard: Option<&'a Url>,
}

/// A message for people.
struct Text {
    title: String,
    lines: Vec<String>,
    severity: Severity,
    link: Option<String>,
}

impl Message<'_> {
    pub fn request(&self, channel_type: ChannelType, target: &Target, now: Timestamp) -> Request {
        let body = match channel_type {
            ChannelType::Webhook => self.webhook(),
            ChannelType::Slack => slack(&self.text()),
            ChannelType::Teams => teams(&self.text()),
            ChannelType::PagerDuty => self.pagerduty(target.routing_key.as_deref()),
        };
        let (body, url) = (body.to_string(), target.url.clone());
        let headers = (target.key.as_ref()).map(|key| signed(key, self.id, now.as_second(), &body));
        let headers = headers.unwrap_or_default();
        Request { url, headers, body }
    }

    fn webhook(&self) -> Value {
        let (kind, timestamp, data) = match self.alerts {
            [] => ("channel.test", self.made_at, json!({"id": self.id})),
            [alert] => ("alert.raised", alert.raised_at, json!(alert)),
            alerts => {
                let ids: Vec<_> = alerts.iter().map(|alert| &alert.id).collect();
                let monitors = self.by_monitor().into_iter().map(|(first, count)| {
                    json!({"monitorId": first.monitor_id, "severity": first.severity, "count": count})
                });
                let monitors: Vec<_> = monitors.collect();
                let data = json!({"id": self.id, "count": ids.len(), "alertIds": ids, "monitors": monitors});
                ("alert.summary", self.made_at, data)
            }
        };
        json!({"type": kind, "timestamp": timestamp, "data": data})
    }

    fn pagerduty(&self, routing_key: Option<&str>) -> Value {
        let text = self.text();
        let severity = match text.severity {
            Severity::Info | Severity::Low => "info",
            Severity::Medium => "warning",
            Severity::High => "error",
            Severity::Critical => "critical",
        };
        let links = text.link.iter();
        let links = links.map(|link| json!({"href": link, "text": "Open in the dashboard"}));
        let ids: Vec<_> = self.alerts.iter().map(|alert| &alert.id).collect();
        json!({
            "routing_key": routing_key,
            "event_action": "trigger",
            "dedup_key": self.id,
            "payload": {
                "summary": without_tags(&text.title),
                "source": "uam",
                "severity": severity,
                "timestamp": format!("{:.3}", self.made_at),
                "custom_details": {
                    "details": text.lines.iter().map(|line| without_tags(line)).collect::<Vec<_>>(),
                    "alertIds": ids,
                },
            },
            "links": links.collect::<Vec<_>>(),
        })
    }

    fn text(&self) -> Text {
        let severity = self.alerts.iter().map(|alert| alert.severity).max();
        let severity = severity.unwrap_or(Severity::Info);
        let (title, lines, page) = match self.alerts {
            [] => {
                let line = "This channel works. No alert has been raised.".to_owned();
                (
                    "Test message from uam".to_owned(),
                    vec![line],
                    "channels".to_owned(),
                )
            }
            [alert] => {
                let value = |value: &Option<String>| value.clone().unwrap_or("(none)".to_owned());
                let group = alert
                    .group
                    .iter()
                    .map(|(name, it)| format!("{name}: {}", value(it)));
                let mut lines = vec![format!("{}. Severity: {severity}.", alert.summary)];
                lines.extend(group);
                let (first, last) = (alert.first_at, alert.last_at);
                lines.push(match alert.count {
                    0 => format!("Silent since {first:.0}"),
                    1 => format!("1 event, at {first:.0}"),
                    count => format!("{count} events, from {first:.0} to {last:.0}"),
                });
                lines.push(format!("Alert {}", alert.id));
                let values = alert.group.values().map(value);
                let title: Vec<_> = [alert.title().to_owned()]
                    .into_iter()
                    .chain(values)
                    .collect();
                (title.join(": "), lines, format!("alerts?id={}", alert.id))
            }
            alerts => {
                let monitors = self.by_monitor();
                let line = |(first, count): &(&Alert, usize)| {
                    format!("{count} × {} ({})", first.title(), first.severity)
                };
                let mut lines: Vec<_> = monitors.iter().take(SUMMARY_LINES).map(line).collect();
                if let more @ 1.. = monitors.len() - lines.len() {
                    lines.push(format!("and those of {more} more monitors"));
                }
                lines.push(format!("Summary {}", self.id));
                (
                    format!("{} alerts from uam", alerts.len()),
                    lines,
                    "alerts".to_owned(),
                )
            }
        };
        Text {
            title: inert(&title, TITLE_BYTES),
            lines: lines.iter().map(|line| inert(line, LINE_BYTES)).collect(),
            severity,
            link: (self.dashboard)
                .map(|url| format!("{}/#/{page}", url.as_str().trim_end_matches('/'))),
        }
    }

    /// Each monitor's first alert and its number of them, the most severe first.
    fn by_monitor(&self) -> Vec<(&Alert, usize)> {
        let mut monitors = BTreeMap::new();
        for alert in self.alerts {
            let key = (Reverse(alert.severity), &alert.monitor_id);
            monitors.entry(key).or_insert((alert, 0)).1 += 1;
        }
        monitors.into_values().collect()
    }
}

/// The headers of Standard Webhooks.
fn signed(key: &[u8], id: &str, seconds: i64, body: &str) -> Vec<(&'static str, String)> {
    let key = hmac::Key::new(hmac::HMAC_SHA256, key);
    let tag = hmac::sign(&key, format!("{id}.{seconds}.{body}").as_bytes());
    vec![
        ("webhook-id", id.to_owned()),
        ("webhook-timestamp", seconds.to_string()),
        (
            "webhook-signature",
            format!("v1,{}", BASE64_STANDARD.encode(tag)),
        ),
    ]
}

/// A section holds 3,000 characters, so each line has its own.
fn slack(text: &Text) -> Value {
    let escaped =
        |text: &str| (text.replace('&', "&amp;").replace('<', "&lt;")).replace('>', "&gt;");
    let plain = |text: &str| json!({"type": "plain_text", "text": escaped(text), "emoji": false});
    let lines = [&text.title].into_iter().chain(&text.lines);
    let mut blocks: Vec<_> =
        (lines.map(|line| json!({"type": "section", "text": plain(line)}))).collect();
    blocks.insert(1, json!({"type": "divider"}));
    blocks.extend(text.link.iter().map(|link| {
        let link = format!("<{}|Open in the dashboard>", escaped(link));
        json!({"type": "section", "text": {"type": "mrkdwn", "text": link, "verbatim": true}})
    }));
    json!({
        "text": escaped(&text.title),
        "mrkdwn": false,
        "unfurl_links": false,
        "unfurl_media": false,
        "blocks": blocks,
    })
}

/// A `TextBlock` would read Markdown. A `TextRun` does not.
fn teams(text: &Text) -> Value {
    let block = |text: &str, weight| {
        let run = json!({"type": "TextRun", "text": without_tags(text), "weight": weight});
        json!({"type": "RichTextBlock", "inlines": [run]})
    };
    let mut body = vec![block(&text.title, "Bolder")];
    body.extend(text.lines.iter().map(|line| block(line, "Default")));
    let action =
        |url| json!({"type": "Action.OpenUrl", "title": "Open in the dashboard", "url": url});
    let card = json!({
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": body,
        "actions": text.link.iter().map(action).collect::<Vec<_>>(),
    });
    let attachment =
        json!({"contentType": "application/vnd.microsoft.card.adaptive", "content": card});
    json!({"type": "message", "attachments": [attachment]})
}

fn without_tags(text: &str) -> String {
    text.replace('<', "‹").replace('>', "›")
}

/// One line of at most about `bytes`, in which nothing that a client links or expands by itself is whole.
fn inert(text: &str, bytes: usize) -> String {
    let is_hidden = |letter: char| {
        letter.is_control() || matches!(letter, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    let mut line = text.replace(is_hidden, " ");
    for (live, broken) in [
        ("://", "[:]//"),
        ("www.", "www[.]"),
        ("](", "] ("),
        ("{{", "{ { "),
        ("@channel", "@ channel"),
        ("@everyone", "@ everyone"),
        ("@here", "@ here"),
    ] {
        line = line.replace(live, broken);
    }
    if line.len() > bytes {
        line.truncate(line.floor_char_boundary(bytes));
        line.push('…');
    }
    line
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_signature_is_that_of_the_reference_packages() {
        let key: Vec<u8> = (0..32).collect();
        let headers = signed(&key, "msg_1", 1_767_225_600, r#"{"a":1}"#);
        assert_eq!(
            headers[2].1,
            "v1,ZrlPo/jiT9N2btAG0jXiZPpJi4tRkX0/iJE3AzZUC88="
        );
    }

    #[test]
    fn text_is_one_short_line_with_no_link() {
        let text = "a\n[b](https://c) {{{DATE(x)}} \u{202e}ada@example.com";
        let expected = "a [b] (https[:]//c) { { {DATE(x)}}  ada@example.com";
        assert_eq!(inert(text, 100), expected);
        assert_eq!(inert("給与給与", 7), "給与…");
    }
}
