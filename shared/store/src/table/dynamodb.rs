//! The table on DynamoDB: keys `p` and `s`, revision `r`, value `v`, expiry `x`.

use std::collections::HashMap;
use std::error::Error;

use async_trait::async_trait;
use aws_credential_types::provider::error::CredentialsError;
use aws_sdk_dynamodb::Client;
use aws_sdk_dynamodb::error::{BuildError, DisplayErrorContext, ProvideErrorMetadata, SdkError};
use aws_sdk_dynamodb::operation::transact_write_items::TransactWriteItemsError;
use aws_sdk_dynamodb::primitives::Blob;
use aws_sdk_dynamodb::types::{
    AttributeValue, CancellationReason, Delete, DeleteRequest, KeysAndAttributes, Put,
    TransactWriteItem, WriteRequest,
};

use super::{Condition, Item, Key, Page, Range, Scan, Table, TableError, Write};
use crate::backoff::backoff;

type Attributes = HashMap<String, AttributeValue>;

pub struct DynamoTable {
    client: Client,
    name: String,
}

impl DynamoTable {
    /// `client` should not retry: the store does, and has to know of every try whose outcome is
    /// unknown.
    pub fn new(client: Client, name: impl Into<String>) -> Self {
        let name = name.into();
        Self { client, name }
    }

    async fn get_batch(&self, keys: &[Key]) -> Result<Vec<Item>, TableError> {
        let mut waiting: Vec<_> = keys.iter().map(key_attributes).collect();
        let (mut items, mut backoff) = (Vec::new(), backoff());
        loop {
            let request = KeysAndAttributes::builder()
                .set_keys(Some(waiting))
                .consistent_read(true)
                .build()?;
            let call = self.client.batch_get_item();
            let answer = call.request_items(&self.name, request).send().await?;
            for found in answer.responses.into_iter().flat_map(HashMap::into_values) {
                items.extend(items_from(found)?);
            }
            let unprocessed = answer.unprocessed_keys.unwrap_or_default().into_values();
            waiting = unprocessed.flat_map(|request| request.keys).collect();
            if waiting.is_empty() {
                return Ok(items);
            }
            if !backoff.wait().await {
                return Err(TableError::Throttled("keys were left unread".into()));
            }
        }
    }

    async fn remove_batch(&self, keys: &[Key]) -> Result<(), TableError> {
        let mut waiting = Vec::new();
        for key in keys {
            let delete = DeleteRequest::builder().set_key(Some(key_attributes(key)));
            let request = WriteRequest::builder().delete_request(delete.build()?);
            waiting.push(request.build());
        }
        let mut backoff = backoff();
        loop {
            let call = self.client.batch_write_item();
            let answer = call.request_items(&self.name, waiting).send().await?;
            let unprocessed = answer.unprocessed_items.unwrap_or_default();
            waiting = unprocessed.into_values().flatten().collect();
            if waiting.is_empty() {
                return Ok(());
            }
            if !backoff.wait().await {
                return Err(TableError::Throttled("items were left undeleted".into()));
            }
        }
    }

    fn action(&self, write: &Write) -> Result<TransactWriteItem, BuildError> {
        let (expression, values) = match write.condition() {
            Condition::None => (None, None),
            Condition::Absent => (Some("attribute_not_exists(p)".into()), None),
            Condition::Revision(revision) => (
                Some("r = :r".into()),
                Some(HashMap::from([(":r".into(), number(revision))])),
            ),
        };
        let action = match write {
            Write::Put(item, _) => TransactWriteItem::builder().put(
                Put::builder()
                    .table_name(&self.name)
                    .set_item(Some(item_attributes(item)))
                    .set_condition_expression(expression)
                    .set_expression_attribute_values(values)
                    .build()?,
            ),
            Write::Delete(key, _) => TransactWriteItem::builder().delete(
                Delete::builder()
                    .table_name(&self.name)
                    .set_key(Some(key_attributes(key)))
                    .set_condition_expression(expression)
                    .set_expression_attribute_values(values)
                    .build()?,
            ),
        };
        Ok(action.build())
    }
}

#[async_trait]
impl Table for DynamoTable {
    async fn get(&self, keys: &[Key]) -> Result<Vec<Item>, TableError> {
        let mut items = Vec::new();
        for batch in keys.chunks(100) {
            items.extend(self.get_batch(batch).await?);
        }
        Ok(items)
    }

    async fn range(&self, range: &Range) -> Result<Page, TableError> {
        // DynamoDB refuses a starting key outside the range.
        if let (Some(after), Some(through)) = (&range.after, &range.through)
            && (after == through || (after > through) != range.reverse)
        {
            return Ok(Page::default());
        }
        let start = range.after.as_ref();
        let start = start.map(|after| key_attributes(&Key::new(&range.partition, after)));
        let query = self
            .client
            .query()
            .table_name(&self.name)
            .consistent_read(true)
            .scan_index_forward(!range.reverse)
            .set_limit(i32::try_from(range.limit).ok())
            .set_exclusive_start_key(start)
            .expression_attribute_values(":p", AttributeValue::S(range.partition.clone()));
        let query = match &range.through {
            None => query.key_condition_expression("p = :p"),
            Some(through) => query
                .key_condition_expression(match range.reverse {
                    false => "p = :p AND s <= :s",
                    true => "p = :p AND s >= :s",
                })
                .expression_attribute_values(":s", AttributeValue::S(through.clone())),
        };
        let answer = query.send().await?;
        let last = answer.last_evaluated_key.unwrap_or_default().remove("s");
        Ok(Page {
            items: items_from(answer.items.unwrap_or_default())?,
            next: last.and_then(|sort| sort.as_s().ok().cloned()),
        })
    }

    async fn commit(&self, writes: &[Write]) -> Result<(), TableError> {
        let actions: Result<_, _> = writes.iter().map(|write| self.action(write)).collect();
        let call = self.client.transact_write_items();
        let Err(error) = call.set_transact_items(Some(actions?)).send().await else {
            return Ok(());
        };
        match error.as_service_error() {
            Some(TransactWriteItemsError::TransactionCanceledException(cancelled)) => {
                Err(cancellation(cancelled.cancellation_reasons()))
            }
            _ => Err(error.into()),
        }
    }

    async fn remove(&self, keys: &[Key]) -> Result<(), TableError> {
        for batch in keys.chunks(25) {
            self.remove_batch(batch).await?;
        }
        Ok(())
    }

    async fn identity(&self) -> Result<String, TableError> {
        let call = self.client.describe_table().table_name(&self.name);
        let id = call.send().await?.table.and_then(|table| table.table_id);
        id.ok_or_else(|| TableError::Failed(format!("table {} has no id", self.name)))
    }
}

#[async_trait]
impl Scan for DynamoTable {
    async fn scan(
        &self,
        prefix: &str,
        after: Option<Key>,
    ) -> Result<(Vec<Item>, Option<Key>), TableError> {
        let scan = (self.client.scan())
            .table_name(&self.name)
            .consistent_read(true)
            .filter_expression("begins_with(p, :p)")
            .expression_attribute_values(":p", AttributeValue::S(prefix.to_owned()))
            .set_exclusive_start_key(after.as_ref().map(key_attributes));
        let answer = scan.send().await?;
        let next = answer.last_evaluated_key.as_ref().and_then(key_from);
        Ok((items_from(answer.items.unwrap_or_default())?, next))
    }
}

fn cancellation(reasons: &[CancellationReason]) -> TableError {
    let places = |code| {
        let places = (0..reasons.len()).filter(|&place| reasons[place].code() == Some(code));
        places.collect::<Vec<_>>()
    };
    let failed = places("ConditionalCheckFailed");
    if !failed.is_empty() {
        return TableError::ConditionFailed(failed);
    }
    if let Some(&place) = places("ValidationError").first() {
        let message = reasons[place].message().unwrap_or_default();
        return TableError::Failed(format!("DynamoDB refused write {place}: {message}"));
    }
    if !places("TransactionConflict").is_empty() {
        return TableError::Conflict;
    }
    TableError::Throttled("DynamoDB cancelled the transaction".into())
}

impl<E> From<SdkError<E>> for TableError
where
    E: ProvideErrorMetadata + Error + 'static,
{
    fn from(error: SdkError<E>) -> Self {
        let SdkError::ServiceError(answer) = &error else {
            let unknown = || Self::Unknown(DisplayErrorContext(&error).to_string());
            return without_credentials(&error).unwrap_or_else(unknown);
        };
        let code = error.code().unwrap_or("an error");
        let message = error.message().unwrap_or_default();
        let cause = format!("DynamoDB answered {code}: {message}");
        match code {
            "ProvisionedThroughputExceededException"
            | "RequestLimitExceeded"
            | "ThrottlingException" => Self::Throttled(cause),
            "TransactionConflictException" => Self::Conflict,
            "TransactionInProgressException" => Self::Unknown(cause),
            _ if answer.raw().status().is_client_error() => Self::Failed(cause),
            _ => Self::Unknown(cause),
        }
    }
}

/// Nothing was sent. A second try would not help, and the SDK gives the real cause only once.
fn without_credentials(error: &(dyn Error + 'static)) -> Option<TableError> {
    let causes = std::iter::successors(Some(error), |&error| error.source());
    let causes = causes.skip_while(|cause| !cause.is::<CredentialsError>());
    let mut causes = causes.peekable();
    if let CredentialsError::ProviderTimedOut(_) = causes.peek()?.downcast_ref()? {
        return None;
    }
    let mut causes: Vec<_> = causes.map(ToString::to_string).collect();
    causes.dedup();
    let message = format!("cannot get AWS credentials: {}", causes.join(": "));
    Some(TableError::Failed(message))
}

impl From<BuildError> for TableError {
    fn from(error: BuildError) -> Self {
        Self::Failed(error.to_string())
    }
}

fn number(value: i64) -> AttributeValue {
    AttributeValue::N(value.to_string())
}

fn key_attributes(key: &Key) -> Attributes {
    HashMap::from([
        ("p".into(), AttributeValue::S(key.partition.clone())),
        ("s".into(), AttributeValue::S(key.sort.clone())),
    ])
}

fn item_attributes(item: &Item) -> Attributes {
    let mut attributes = key_attributes(&item.key);
    let value = AttributeValue::B(Blob::new(item.value.to_vec()));
    attributes.extend([("r".into(), number(item.revision)), ("v".into(), value)]);
    attributes.extend(item.expires.map(|expires| ("x".into(), number(expires))));
    attributes
}

fn items_from(found: Vec<Attributes>) -> Result<Vec<Item>, TableError> {
    let items: Option<_> = found.into_iter().map(item_from).collect();
    items.ok_or_else(|| TableError::Failed("the table holds an item that is not uam's".into()))
}

fn key_from(attributes: &Attributes) -> Option<Key> {
    let text = |name| attributes.get(name)?.as_s().ok();
    Some(Key::new(text("p")?, text("s")?))
}

fn item_from(mut attributes: Attributes) -> Option<Item> {
    let AttributeValue::B(value) = attributes.remove("v")? else {
        return None;
    };
    let number = |name| attributes.get(name)?.as_n().ok()?.parse().ok();
    Some(Item {
        key: key_from(&attributes)?,
        revision: number("r")?,
        value: value.into_inner().into(),
        expires: number("x"),
    })
}
