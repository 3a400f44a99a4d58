//! The OpenAPI description of a kind's routes. utoipa's macros cannot describe generic handlers.

use uam_http::{CommonProblems, Paging};
use utoipa::openapi::path::{HttpMethod, OperationBuilder, ParameterBuilder, ParameterIn};
use utoipa::openapi::request_body::RequestBodyBuilder;
use utoipa::openapi::schema::{SchemaType, Type};
use utoipa::openapi::security::SecurityRequirement;
use utoipa::openapi::{
    Array, ComponentsBuilder, Content, Object, ObjectBuilder, OpenApi, Ref, RefOr, Required,
    ResponseBuilder, Schema,
};
use utoipa::{IntoParams, IntoResponses, PartialSchema, ToSchema};

use super::view::Health;
use crate::common::Common;
use crate::kind::Kind;

const JSON: &str = "application/json";

pub fn describe<K: Kind>() -> OpenApi {
    let (spec, mut api) = (K::SPEC, OpenApi::default());
    let (title, noun, records) = (spec.title, spec.noun(), spec.records());
    let a_noun = format!(
        "{} {noun}",
        if noun.starts_with(['a', 'e', 'i', 'o', 'u']) {
            "an"
        } else {
            "a"
        }
    );
    let (list, history) = (format!("{title}List"), format!("{}List", spec.record));
    let mut add = |method, rest: &str, operation: OperationBuilder| {
        let id = ParameterBuilder::new()
            .name("id")
            .parameter_in(ParameterIn::Path);
        let id = id.required(Required::True).schema(Some(String::schema()));
        let operation = operation
            .tag(format!("{title}s"))
            .security(SecurityRequirement::new("key", [""; 0]));
        let mut operation = operation.build();
        if !rest.is_empty() {
            operation
                .parameters
                .get_or_insert_default()
                .insert(0, id.build().into());
        }
        operation
            .responses
            .responses
            .extend(CommonProblems::responses());
        api.paths
            .add_path_operation(format!("/v1/{noun}s{rest}"), vec![method], operation);
    };

    let get = operation(format!("list_{noun}s"), &format!("List {noun}s"));
    add(
        HttpMethod::Get,
        "",
        get.response("200", answer("Oldest first.", &list)),
    );
    let post = with_body::<K::New>(operation(format!("create_{noun}"), spec.about_create));
    add(
        HttpMethod::Post,
        "",
        post.response("201", answer("It is due now.", title)),
    );
    let get = operation(format!("get_{noun}"), &format!("Get {a_noun}"));
    add(
        HttpMethod::Get,
        "/{id}",
        get.response("200", answer("Without secrets.", title)),
    );
    let patch = with_body::<K::Change>(operation(format!("update_{noun}"), spec.about_update));
    add(
        HttpMethod::Patch,
        "/{id}",
        patch.response("200", answer("Due now, if enabled.", title)),
    );
    let delete = operation(format!("delete_{noun}"), spec.about_delete);
    let deleted = ResponseBuilder::new().description("It is deleted.");
    add(HttpMethod::Delete, "/{id}", delete.response("204", deleted));
    let post = operation(format!("run_{noun}"), &format!("Run {a_noun} now"));
    add(
        HttpMethod::Post,
        "/{id}/run",
        post.response("202", answer("It is due now.", title)),
    );

    let array_of = |name: &str, item: &str| {
        let items = Array::new(Ref::from_schema_name(item));
        ObjectBuilder::new().property(name, items).required(name)
    };
    let next = ObjectBuilder::new().schema_type(SchemaType::from_iter([Type::String, Type::Null]));
    let mut schemas = vec![
        (
            title.to_owned(),
            merged([Common::schema(), K::View::schema(), Health::schema()]),
        ),
        (list, array_of(&format!("{noun}s"), title).into()),
    ];
    if spec.has_history() {
        let about = format!("List {a_noun}'s {records} within the retention period");
        let get = operation(format!("list_{records}"), &about)
            .parameters(Some(Paging::into_params(|| None)));
        add(
            HttpMethod::Get,
            &format!("/{{id}}/{records}"),
            get.response("200", answer("Newest first.", &history)),
        );
        let page = array_of(&records, &K::Record::name()).property("next", next);
        schemas.push((history, page.into()));
        add_schemas::<K::Record>(&mut schemas);
    }
    Common::schemas(&mut schemas);
    K::View::schemas(&mut schemas);
    add_schemas::<K::New>(&mut schemas);
    add_schemas::<K::Change>(&mut schemas);
    api.components = Some(ComponentsBuilder::new().schemas_from_iter(schemas).build());
    api
}

fn operation(id: String, about: &str) -> OperationBuilder {
    let mut paragraphs = about.splitn(2, "\n\n");
    let operation = OperationBuilder::new().operation_id(Some(id));
    operation
        .summary(paragraphs.next())
        .description(paragraphs.next())
}

fn with_body<T: ToSchema>(operation: OperationBuilder) -> OperationBuilder {
    let body = RequestBodyBuilder::new().content(JSON, content(&T::name()));
    operation.request_body(Some(body.required(Some(Required::True)).build()))
}

fn answer(description: &str, schema: &str) -> ResponseBuilder {
    ResponseBuilder::new()
        .description(description)
        .content(JSON, content(schema))
}

fn content(schema: &str) -> Content {
    Content::new(Some(Ref::from_schema_name(schema)))
}

fn add_schemas<T: ToSchema>(schemas: &mut Vec<(String, RefOr<Schema>)>) {
    schemas.push((T::name().into_owned(), T::schema()));
    T::schemas(schemas);
}

/// One object with the fields of all, which client generators handle better than `allOf`.
fn merged(parts: [RefOr<Schema>; 3]) -> RefOr<Schema> {
    let mut whole = Object::new();
    for part in parts {
        if let RefOr::T(Schema::Object(part)) = part {
            whole.properties.extend(part.properties);
            whole.required.extend(part.required);
        }
    }
    whole.into()
}
