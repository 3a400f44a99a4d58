//! What only the events can tell about a query: which names are fields, and what may be a slip.

use futures::future::try_join_all;
use uam_query::{Pattern, Query, Scope};

use crate::error::SearchError;
use crate::selection::Selection;
use crate::targets::Targets;
use crate::time_range::TimeRange;

const MAX_SPELLINGS: usize = 5;

/// The query with `name:value` as text where no event has such a field, and the notes on it.
pub(crate) async fn interpret(
    selection: &Selection,
    targets: &Targets<'_>,
) -> Result<(Query, Vec<String>), SearchError> {
    let query_of =
        |probe: &uam_query::Probe| Query::Match(probe.scope.clone(), probe.pattern.clone());
    let mut asked = Vec::new();
    for query in selection.probes.iter().map(query_of) {
        if !asked.contains(&query) {
            asked.push(query);
        }
    }
    let answers = Vec::from_iter(
        asked
            .iter()
            .map(|query| targets.any_matches(query, TimeRange::ALL)),
    );
    let mut answers = try_join_all(answers).await?.into_iter();
    asked.retain(|_| answers.next() == Some(false));

    let mut notes = Vec::new();
    let unmet = selection
        .probes
        .iter()
        .filter(|probe| asked.contains(&query_of(probe)));
    let unmet = unmet.map(|probe| match targets.survey.shortfalls().is_empty() {
        true => probe.note.clone(),
        false => format!("As far as could be searched: {}", probe.note),
    });
    for note in selection.notes.iter().cloned().chain(unmet) {
        if !notes.contains(&note) {
            notes.push(note);
        }
    }
    let is_unknown = |field: &Scope| asked.contains(&Query::Match(field.clone(), Pattern::Any));
    Ok((resolved(&selection.query(), &is_unknown), notes))
}

fn resolved(query: &Query, is_unknown: &impl Fn(&Scope) -> bool) -> Query {
    let each = |parts: &[Query]| {
        parts
            .iter()
            .map(|part| resolved(part, is_unknown))
            .collect()
    };
    match query {
        Query::FieldOrText { field, as_text, .. } if is_unknown(field) => Query::clone(as_text),
        Query::And(parts) => Query::And(each(parts)),
        Query::Or(parts) => Query::Or(each(parts)),
        Query::Not(part) => Query::Not(Box::new(resolved(part, is_unknown))),
        other => other.clone(),
    }
}

/// A note for each filter whose value also occurs in another case.
pub(crate) async fn other_spellings(
    selection: &Selection,
    targets: &Targets<'_>,
) -> Result<Vec<String>, SearchError> {
    let (times, mut questions) = (selection.time_range(), Vec::new());
    for (&facet, values) in &selection.filters {
        questions.push(async move {
            let mut spellings = Vec::new();
            for value in targets.possible_spellings(facet, values, times).await? {
                let filter = Query::Filter(facet, value.to_string());
                if spellings.len() < MAX_SPELLINGS && targets.any_matches(&filter, times).await? {
                    spellings.push(format!("`{value}`"));
                }
            }
            let (name, others) = (facet.name(), spellings.join(", "));
            Ok::<_, SearchError>((!spellings.is_empty()).then(|| {
                format!(
                    "A filter is exact, and `{name}` also occurs as {others}. Add that to the filter."
                )
            }))
        });
    }
    Ok(try_join_all(questions)
        .await?
        .into_iter()
        .flatten()
        .collect())
}
