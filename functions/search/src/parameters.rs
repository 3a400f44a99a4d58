//! Describes a search's parameters for the OpenAPI document.

use std::ops::RangeInclusive;

use uam_model::facet::Facet;
use utoipa::openapi::path::{Parameter, ParameterBuilder, ParameterIn};
use utoipa::openapi::{ArrayBuilder, ObjectBuilder, RefOr, Required, Schema, Type};

use crate::access::{REPORTED, ROW_LIMITS};
use crate::request::{FACET_SIZES, LIMITS};

pub(crate) struct SearchParameters;

impl utoipa::IntoParams for SearchParameters {
    fn into_params(_: impl Fn() -> Option<ParameterIn>) -> Vec<Parameter> {
        let facet = || text().enum_values(Some(Facet::ALL.map(Facet::name)));
        let interval = text().pattern(Some("^(auto|[1-9][0-9]*[smhdw])$"));
        with_selection([
            parameter(
                "limit",
                number(LIMITS),
                "The most events on a page; 50 by default.",
            ),
            parameter("facet", list(facet()), "Facets to count."),
            parameter(
                "facetSize",
                number(FACET_SIZES),
                "Values a facet; 10 by default.",
            ),
            parameter("interval", interval, "The length of a histogram's buckets."),
            parameter(
                "splitBy",
                facet(),
                "A facet that splits the histogram's buckets.",
            ),
        ])
    }
}

pub(crate) struct AccessParameters;

impl utoipa::IntoParams for AccessParameters {
    fn into_params(_: impl Fn() -> Option<ParameterIn>) -> Vec<Parameter> {
        let by = text().enum_values(Some(REPORTED.map(Facet::name)));
        with_selection([
            parameter("by", by, "What a row is about; `object` by default."),
            parameter(
                "limit",
                number(ROW_LIMITS),
                "The most rows on a page; 1,000 by default.",
            ),
        ])
    }
}

fn with_selection(own: impl IntoIterator<Item = Parameter>) -> Vec<Parameter> {
    let mut parameters = vec![
        parameter(
            "q",
            text(),
            "Words, \"phrases\", prefix*, field:value, field:>N, AND, OR and NOT.",
        ),
        parameter(
            "from",
            text(),
            "The earliest `eventTimestamp`: a time or a date.",
        ),
        parameter("to", text(), "The first `eventTimestamp` to leave out."),
        parameter(
            "timeZone",
            text(),
            "An IANA name, for dates, days and weeks; UTC by default.",
        ),
        parameter("cursor", text(), "The `next` of the page before."),
    ];
    parameters.extend(own);
    let filters = Facet::ALL.map(Facet::name).into_iter().chain(["id"]);
    let filter = |name| {
        parameter(
            name,
            list(text()),
            "Only events with exactly one of these values.",
        )
    };
    parameters.extend(filters.map(filter));
    parameters.push(parameter(
        "excludeEventType",
        list(text()),
        "No events of these types.",
    ));
    parameters
}

fn text() -> ObjectBuilder {
    ObjectBuilder::new().schema_type(Type::String)
}

fn list(item: ObjectBuilder) -> ArrayBuilder {
    ArrayBuilder::new().items(item)
}

fn number(range: RangeInclusive<usize>) -> ObjectBuilder {
    let number = ObjectBuilder::new().schema_type(Type::Integer);
    number
        .minimum(Some(*range.start()))
        .maximum(Some(*range.end()))
}

fn parameter(name: &str, schema: impl Into<RefOr<Schema>>, description: &str) -> Parameter {
    ParameterBuilder::new()
        .name(name)
        .parameter_in(ParameterIn::Query)
        .required(Required::False)
        .description(Some(description))
        .schema(Some(schema))
        .build()
}
