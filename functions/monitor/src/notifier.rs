//! Each channel's `notify` task: its queue of alerts becomes messages, sent at least once each.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use async_trait::async_trait;
use jiff::{SignedDuration, Timestamp};
use serde_json::json;
use tokio::time::{Instant, sleep};
use uam_keyring::Vault;
use uam_monitors::alert::{Alert, new_id};
use uam_monitors::channel::{Channel, ChannelName, ChannelType, Delivery, DeliveryStatus};
use uam_monitors::channel::{Message, Post, Reply, Target, queue_key};
use uam_runtime::Metrics;
use uam_store::table::{Condition, MAX_WRITES, Range, Write};
use uam_store::{Author, Next, Result, Store, StoreError, Task};
use uam_tasks::{State, Worker};
use url::Url;

/// More waiting alerts than this become a summary.
const FLOOD: usize = 10;
/// A program takes more than people do, unless they have piled up in an outage.
const WEBHOOK_FLOOD: usize = 100;
const OUTAGE: SignedDuration = SignedDuration::from_mins(15);
const ALERTS_A_SUMMARY: usize = 500;

/// The next messages are tried beside one that has failed this often, in case it alone is at fault.
const STUCK_ATTEMPTS: u32 = 3;
const MESSAGES_AT_ONCE: usize = 3;
const GIVE_UP_AFTER: SignedDuration = SignedDuration::from_hours(3 * 24);
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(3600);
/// Slack takes one message a second, and Teams a few.
const CHAT_PAUSE: Duration = Duration::from_secs(1);

pub struct Notifier {
    pub store: Store,
    pub vault: Arc<dyn Vault>,
    pub post: Arc<dyn Post>,
    /// For the links in messages.
    pub dashboard: Option<Url>,
    pub metrics: Metrics,
}

type Run<'a> = State<'a, Channel>;

pub fn dashboard_from_env() -> anyhow::Result<Option<Url>> {
    let text = std::env::var("UAM_PUBLIC_URL")
        .ok()
        .filter(|it| !it.is_empty());
    let url = text.map(|text| text.parse()).transpose();
    url.context("UAM_PUBLIC_URL must be a URL, such as https://audit.example.com")
}

#[async_trait]
impl Worker for Notifier {
    async fn run(&self, task: &Task, deadline: Instant) -> anyhow::Result<Next> {
        let state = State::load(&self.store, ChannelName::new(&task.tenant, &task.id)).await?;
        let Some(mut run) = state.filter(|state| state.settings.common.enabled) else {
            return Ok(Next::Never);
        };
        match self.send_all(&mut run, deadline).await {
            // A change of settings, a replay or another run came between.
            Err(StoreError::Changed) => Ok(Next::At(self.store.now())),
            outcome => Ok(outcome?),
        }
    }
}

impl Notifier {
    async fn send_all(&self, run: &mut Run<'_>, deadline: Instant) -> Result<Next> {
        let store = &self.store;
        let asked = run.progress.value.not_before;
        if let Some(time) =
            asked.filter(|it| (store.now()..store.now() + LONGEST_RETRY_AFTER).contains(it))
        {
            return Ok(Next::At(time));
        }
        let mut target = None;
        while let Some(delivery) = self.next_message(run).await? {
            let reply = self.send(run, &delivery, &mut target).await?;
            match self.record(run, delivery, reply).await? {
                Some(next) => return Ok(next),
                None if Instant::now() >= deadline || run.is_outdated(store).await? => {
                    return Ok(Next::At(store.now()));
                }
                None => {}
            }
            if matches!(
                run.settings.channel_type,
                ChannelType::Slack | ChannelType::Teams
            ) {
                sleep(CHAT_PAUSE).await;
            }
        }
        if std::mem::take(&mut run.progress.value.had_outage) {
            run.progress.save(store, &[]).await?;
        }
        let interval = run.settings.common.interval.length();
        Ok(Next::on_the_clock(&run.name.task(), store.now(), interval))
    }

    /// The message that has waited longest for a try.
    async fn next_message(&self, run: &mut Run<'_>) -> Result<Option<Delivery>> {
        let sending = &run.progress.value.sending;
        let is_stuck = |delivery: &Delivery| delivery.attempts >= STUCK_ATTEMPTS;
        if sending.len() < MESSAGES_AT_ONCE
            && sending.iter().all(is_stuck)
            && let Some(delivery) = self.new_message(run).await?
        {
            run.progress.value.sending.push(delivery);
            run.progress.save(&self.store, &[]).await?;
        }
        let sending = run.progress.value.sending.iter();
        Ok(sending.min_by_key(|it| it.last_attempt_at).cloned())
    }

    async fn new_message(&self, run: &Run<'_>) -> Result<Option<Delivery>> {
        let (progress, now) = (&run.progress.value, self.store.now());
        let taken: BTreeSet<_> = progress
            .sending
            .iter()
            .flat_map(|it| &it.alert_ids)
            .collect();
        let queue = Range {
            limit: taken.len() + ALERTS_A_SUMMARY,
            ..Range::all(queue_key(run.name.tenant, run.name.id, "").partition)
        };
        let mut waiting = self.store.list::<Timestamp>(queue).await?;
        waiting.retain(|item| !taken.contains(&item.key.sort));
        let Some(oldest) = waiting.first() else {
            return Ok(None);
        };
        let had_outage = progress.had_outage || now.duration_since(oldest.value) > OUTAGE;
        let flood = match run.settings.channel_type {
            ChannelType::Webhook if !had_outage => WEBHOOK_FLOOD,
            _ => FLOOD,
        };
        let (id, count) = match waiting.len() > flood {
            true => (new_id(now, 0), ALERTS_A_SUMMARY),
            false => (oldest.key.sort.clone(), 1),
        };
        Ok(Some(Delivery {
            id,
            alert_ids: waiting
                .into_iter()
                .take(count)
                .map(|it| it.key.sort)
                .collect(),
            status: DeliveryStatus::Pending,
            attempts: 0,
            started_at: now,
            last_attempt_at: None,
            http_status: None,
            error: None,
        }))
    }

    /// `target` keeps the opened secrets for the rest of the run.
    async fn send(
        &self,
        run: &Run<'_>,
        delivery: &Delivery,
        target: &mut Option<Target>,
    ) -> Result<Result<Reply, String>> {
        let ChannelName { tenant, id, .. } = run.name;
        let target = match target {
            Some(target) => target,
            None => match Target::open(&*self.vault, run.name, &run.settings.sealed_target).await {
                Ok(opened) => target.insert(opened),
                Err(error) => {
                    tracing::error!(tenant, channel = id, %error, "cannot open a channel's secrets");
                    let cause =
                        "the service cannot open the channel's secrets; its log has the cause";
                    return Ok(Err(cause.to_owned()));
                }
            },
        };
        let keys = delivery.alert_ids.iter().map(|id| Alert::key(tenant, id));
        let stored = self
            .store
            .get_many::<Alert>(&keys.collect::<Vec<_>>())
            .await?;
        let mut alerts: Vec<_> = stored.into_iter().map(|it| it.value).collect();
        alerts.sort_by(|one, other| one.id.cmp(&other.id));
        // Or they do not show yet, and the next try finds them.
        if alerts.len() < delivery.alert_ids.len() {
            return Ok(Err("an alert of this message is past retention".to_owned()));
        }
        let message = Message {
            id: &delivery.id,
            made_at: delivery.started_at,
            alerts: &alerts,
            dashboard: self.dashboard.as_ref(),
        };
        let request = message.request(run.settings.channel_type, target, self.store.now());
        Ok(self.post.post(request).await)
    }

    /// Notes how a try ended. Gives when to run again, if this run is to stop.
    async fn record(
        &self,
        run: &mut Run<'_>,
        mut delivery: Delivery,
        reply: Result<Reply, String>,
    ) -> Result<Option<Next>> {
        let (store, now) = (&self.store, self.store.now());
        let error = reply
            .as_ref()
            .map_or_else(|cause| Some(cause.clone()), Reply::error);
        let (reply, channel_type) = (reply.ok(), run.settings.channel_type);
        delivery.attempts += 1;
        delivery.last_attempt_at = Some(now);
        delivery.http_status = reply.as_ref().map(|reply| reply.status);
        delivery.error.clone_from(&error);
        let is_gone = delivery.http_status == Some(410);
        delivery.status = match delivery.http_status {
            _ if error.is_none() => DeliveryStatus::Delivered,
            // The message itself is refused. Standard Webhooks asks for a retry all the same.
            Some(413 | 422) if channel_type != ChannelType::Webhook => DeliveryStatus::Failed,
            // Teams and PagerDuty also answer so for a stopped workflow or a wrong key, which can be mended.
            Some(400) if channel_type == ChannelType::Slack => DeliveryStatus::Failed,
            _ if is_gone || now.duration_since(delivery.started_at) > GIVE_UP_AFTER => {
                DeliveryStatus::Failed
            }
            _ => DeliveryStatus::Pending,
        };
        let is_pending = delivery.status == DeliveryStatus::Pending;
        if !is_pending {
            self.dequeue(run.name, &delivery).await?;
        }

        let progress = &mut run.progress.value;
        progress.sending.retain(|other| other.id != delivery.id);
        progress
            .sending
            .extend(is_pending.then(|| delivery.clone()));
        progress.had_outage |= is_pending || is_gone;
        let asked = reply
            .and_then(|reply| reply.retry_after)
            .filter(|_| is_pending);
        progress.not_before = asked.map(|pause| now + pause.min(LONGEST_RETRY_AFTER));
        if error.is_none() {
            progress.delivered_alerts += delivery.alert_ids.len() as u64;
            progress.last_delivered_at = Some(now);
        }
        let ChannelName { tenant, id, .. } = run.name;
        if let Some(error) = &error {
            tracing::warn!(tenant, channel = id, error, "a channel failed");
            let about = [("tenant", tenant), ("channel", id)];
            self.metrics.record(&[("ChannelFailures", 1.0)], &about);
        }
        run.set_failure(now, error, is_gone);
        let history = run.name.history_write(store, &delivery)?;
        if is_gone {
            return self.disable(run, history).await.map(|()| Some(Next::Never));
        }
        run.progress.save(store, &[history]).await?;
        Ok(is_pending.then(
            || match (run.next_run(now), run.progress.value.not_before) {
                (Next::At(usual), Some(asked)) => Next::At(usual.max(asked)),
                (next, _) => next,
            },
        ))
    }

    /// Before the message leaves the progress, so that no run takes its alerts for new ones.
    async fn dequeue(&self, name: ChannelName<'_>, delivery: &Delivery) -> Result<()> {
        let delete =
            |id: &String| Write::Delete(queue_key(name.tenant, name.id, id), Condition::None);
        for ids in delivery.alert_ids.chunks(MAX_WRITES) {
            self.store
                .commit(&ids.iter().map(delete).collect::<Vec<_>>())
                .await?;
        }
        Ok(())
    }

    async fn disable(&self, run: &mut Run<'_>, history: Write) -> Result<()> {
        let (store, name) = (&self.store, run.name);
        run.settings.common.enabled = false;
        let mut writes = name
            .settings_writes(store, Some(&run.settings), run.settings_unchanged)
            .await?;
        writes.extend([history, run.progress.replace(&run.progress.value)?]);
        let author = Author::service(
            name.tenant,
            format!("channel:{}", name.id),
            "Audit service".into(),
        );
        let details = json!({"reason": "the receiver answered 410"});
        run.commit_audited(store, &author, ("Updated", "UPDATE"), details, &writes)
            .await
    }
}
