//! Describes a search's parameters for the OpenAPI document.

use std::ops::RangeInclusive;

use uam_model::facet::Facet;
use utoipa::openapi::path::{Parameter, ParameterBuilder, ParameterIn};
use utoipa::openapi::{ArrayBuilder, ObjectBuilder, RefOr, Required, Schema, Type};

use crate::request::{FACET_SIZES, LIMITS};

pub(crate) struct SearchParameters;

impl utoipa::IntoParams for SearchParameters {
    fn into_params(_: impl Fn() -> Option<ParameterIn>) -> Vec<Parameter> {
        let text = || ObjectBuilder::new().schema_type(Type::String);
        let facet = || text().enum_values(Some(Facet::ALL.map(Facet::name)));
        let list = |item: ObjectBuilder| ArrayBuilder::new().items(item);
        let number = |range: RangeInclusive<usize>| {
            let number = ObjectBuilder::new().schema_type(Type::Integer);
            number
                .minimum(Some(*range.start()))
                .maximum(Some(*range.end()))
        };
        let interval = text().pattern(Some("^(auto|[1-9][0-9]*[smhd])$"));
        let mut parameters = vec![
            parameter(
                "q",
                text(),
                "Words, \"phrases\", prefix*, field:value, AND, OR and NOT.",
            ),
            parameter(
                "from",
                text(),
                "The earliest `eventTimestamp`: a time or a date.",
            ),
            parameter("to", text(), "The first `eventTimestamp` to leave out."),
            parameter(
                "limit",
                number(LIMITS),
                "The most events on a page; 50 by default.",
            ),
            parameter("cursor", text(), "The `next` of the page before."),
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
        ];
        let filter = "Only events with exactly one of these values.";
        parameters.extend(Facet::ALL.map(|facet| parameter(facet.name(), list(text()), filter)));
        parameters.push(parameter("id", list(text()), filter));
        parameters
    }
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
