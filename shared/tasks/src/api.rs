//! The routes of a kind of task.

mod describe;
mod view;

use axum::extract::{FromRef, Request, State as Shared};
use axum::http::StatusCode;
use axum::routing::{get, post};
use axum::{Json, Router};
use serde_json::{Value, json};
use uam_http::{Admin, JsonBody, Paging, PathText, Problem, Query, retry_if_changed};
use uam_store::Store;
use uam_store::table::{Condition, Range, Write};

pub use describe::describe;
use view::View;

use crate::common::Common;
use crate::kind::{Kind, Name};
use crate::state::{State, audit};

const ID_BYTES: usize = 8;
const RUN_BODY_BYTES: usize = 4096;
const TASKS_A_TENANT: usize = 50;

type Answer<T> = Result<T, Problem>;

#[derive(Clone)]
struct Api<K: Kind>(Store, K::Services);

impl<K: Kind> FromRef<Api<K>> for Store {
    fn from_ref(api: &Api<K>) -> Self {
        api.0.clone()
    }
}

pub fn routes<K: Kind>(store: Store, services: K::Services) -> Router {
    let all = format!("/v1/{}s", K::SPEC.noun());
    let one = format!("{all}/{{id}}");
    let mut router = Router::new()
        .route(&all, get(list::<K>).post(create::<K>))
        .route(&one, get(show::<K>).patch(update::<K>).delete(delete::<K>))
        .route(&format!("{one}/run"), post(run::<K>));
    if K::SPEC.has_history() {
        router = router.route(&format!("{one}/{}", K::SPEC.records()), get(history::<K>));
    }
    router.with_state(Api(store, services))
}

/// The task that a request names, or 404.
pub async fn found<'a, K: Kind>(store: &Store, name: Name<'a, K>) -> Answer<State<'a, K>> {
    // Other text must not become a key.
    let is_id = name.id.len() == 2 * ID_BYTES && name.id.bytes().all(|it| it.is_ascii_hexdigit());
    let state = match is_id {
        true => State::load(store, name).await?,
        false => None,
    };
    state.ok_or_else(|| Problem::not_found(&K::SPEC.noun()))
}

/// The task as the API shows it now.
pub async fn view<K: Kind>(store: &Store, name: Name<'_, K>) -> Answer<Json<View<K>>> {
    let state = found(store, name).await?;
    Ok(Json(
        View::new(store, name.tenant, state.settings, state.progress.value).await?,
    ))
}

async fn list<K: Kind>(Shared(store): Shared<Store>, admin: Admin) -> Answer<Json<Value>> {
    let (tenant, mut views) = (admin.tenant(), Vec::new());
    let mut tasks = Name::<K>::all(&store, tenant).await?;
    tasks.sort_by_key(|task| task.common().created_at);
    for task in tasks {
        if let Some(state) = State::<K>::load(&store, Name::new(tenant, &task.common().id)).await? {
            views.push(View::new(&store, tenant, state.settings, state.progress.value).await?);
        }
    }
    Ok(Json(json!({format!("{}s", K::SPEC.noun()): views})))
}

async fn show<K: Kind>(
    Shared(store): Shared<Store>,
    admin: Admin,
    PathText(id): PathText,
) -> Answer<Json<View<K>>> {
    view(&store, Name::new(admin.tenant(), &id)).await
}

async fn create<K: Kind>(
    Shared(Api(store, services)): Shared<Api<K>>,
    admin: Admin,
    JsonBody(new): JsonBody<K::New>,
) -> Answer<(StatusCode, Json<View<K>>)> {
    let (tenant, id) = (admin.tenant(), uam_store::random_hex(ID_BYTES));
    let name = Name::<K>::new(tenant, &id);
    let mut common = Common {
        id: id.clone(),
        name: None,
        enabled: true,
        interval: K::DEFAULT_INTERVAL,
        created_at: store.now(),
    };
    common.apply(K::requested_of_new(&new))?;
    if Name::<K>::all(&store, tenant).await?.len() >= TASKS_A_TENANT {
        let noun = K::SPEC.noun();
        let detail = format!("a tenant has at most {TASKS_A_TENANT} {noun}s; delete one first");
        return Err(Problem::invalid(K::SPEC.too_many, detail));
    }
    let (settings, progress) = K::create(&services, name, common, new).await?;
    let progress = retry_if_changed(|| async {
        let mut progress = progress.clone();
        let mut writes = settings
            .creation_writes(&store, name, &mut progress)
            .await?;
        writes.extend(
            name.settings_writes(&store, Some(&settings), Condition::Absent)
                .await?,
        );
        writes.push(Write::document(
            name.progress_key(),
            &progress,
            Condition::Absent,
        )?);
        let change = audit(&settings, &progress, ("Created", "CREATE"), Value::Null);
        store
            .commit_audited(&admin.author(), change, &writes)
            .await?;
        Ok(progress)
    })
    .await?;
    let view = View::new(&store, tenant, settings, progress).await?;
    Ok((StatusCode::CREATED, Json(view)))
}

async fn update<K: Kind>(
    Shared(Api(store, services)): Shared<Api<K>>,
    admin: Admin,
    PathText(id): PathText,
    JsonBody(change): JsonBody<K::Change>,
) -> Answer<Json<View<K>>> {
    let (name, requested) = (
        Name::<K>::new(admin.tenant(), &id),
        K::requested_of_change(&change),
    );
    let before = found(&store, name).await?.settings;
    let edit = before.change(&services, name, change).await?;
    retry_if_changed(|| async {
        let mut state = found(&store, name).await?;
        state.settings.common_mut().apply(requested.clone())?;
        let edited = edit(&mut state.settings, &mut state.progress.value);
        let writes = name.settings_writes(&store, Some(&state.settings), state.settings_unchanged);
        let mut writes = writes.await?;
        if edited.writes_progress {
            writes.push(state.progress.replace(&state.progress.value)?);
        }
        let (author, event) = (admin.author(), ("Updated", "UPDATE"));
        Ok(state
            .commit_audited(&store, &author, event, edited.details, &writes)
            .await?)
    })
    .await?;
    view(&store, name).await
}

/// Its last run finds it gone, and takes it off the schedule.
async fn delete<K: Kind>(
    Shared(store): Shared<Store>,
    admin: Admin,
    PathText(id): PathText,
) -> Answer<StatusCode> {
    let name = Name::<K>::new(admin.tenant(), &id);
    retry_if_changed(|| async {
        let state = found(&store, name).await?;
        let disposal = state
            .settings
            .deletion_writes(&store, name, &state.progress);
        let (mut writes, details) = disposal.await?;
        writes.extend(
            name.settings_writes(&store, None, state.settings_unchanged)
                .await?,
        );
        let (author, event) = (admin.author(), ("Deleted", "DELETE"));
        Ok(state
            .commit_audited(&store, &author, event, details, &writes)
            .await?)
    })
    .await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn run<K: Kind>(
    Shared(store): Shared<Store>,
    admin: Admin,
    PathText(id): PathText,
    request: Request,
) -> Answer<(StatusCode, Json<View<K>>)> {
    let (name, noun) = (Name::<K>::new(admin.tenant(), &id), K::SPEC.noun());
    let body = uam_http::read_body(request, RUN_BODY_BYTES).await?;
    retry_if_changed(|| async {
        let mut state = found(&store, name).await?;
        if !state.settings.common().enabled {
            let detail = format!("the {noun} is paused; set `enabled` to true to run it");
            return Err(Problem::invalid("paused", detail));
        }
        let progress = &mut state.progress.value;
        let edited = state.settings.before_run(progress, &body, store.now())?;
        if !edited.writes_progress {
            return Ok(());
        }
        let writes = [state.progress.replace(&state.progress.value)?];
        if edited.details.is_null() {
            return Ok(store.commit(&writes).await?);
        }
        let (author, event) = (admin.author(), ("Updated", "UPDATE"));
        Ok(state
            .commit_audited(&store, &author, event, edited.details, &writes)
            .await?)
    })
    .await?;
    store.wake(&name.task()).await?;
    Ok((StatusCode::ACCEPTED, view(&store, name).await?))
}

async fn history<K: Kind>(
    Shared(store): Shared<Store>,
    admin: Admin,
    PathText(id): PathText,
    Query(paging): Query<Paging>,
) -> Answer<Json<Value>> {
    let (name, limit) = (Name::<K>::new(admin.tenant(), &id), paging.limit()?);
    let (progress, cursor) = (found(&store, name).await?.progress.value, paging.cursor()?);
    let pending = K::pending_record(&progress)?.filter(|_| cursor.is_none());
    let range = Range {
        after: cursor.or(pending.as_ref().map(K::record_key)),
        reverse: true,
        limit: limit + 1,
        ..Range::all(name.history_partition())
    };
    let stored = store.list(range).await?.into_iter().map(|it| it.value);
    let mut records: Vec<_> = pending.into_iter().chain(stored).collect();
    let next = (records.len() > limit).then(|| K::record_key(&records[limit - 1]));
    records.truncate(limit);
    Ok(Json(json!({K::SPEC.records(): records, "next": next})))
}
