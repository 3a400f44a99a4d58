use crate::json::Fields;
use crate::outcome::Rejection;

const MAX_MEMBERS: usize = 2_000_000;

pub(crate) fn parse(json: &str) -> Result<Fields<'_>, Rejection> {
    // Each member takes many times its own size, and JSON in strings is read too.
    if json.len() > MAX_MEMBERS && json.bytes().filter(|it| *it == b':').count() > MAX_MEMBERS {
        return Err(Rejection {
            code: "too_large",
            message: format!("the record has more than {MAX_MEMBERS} members, counting each `:`"),
        });
    }
    let message = match Fields::parse(json) {
        Ok(Some(record)) => return Ok(record),
        Ok(None) => "a record must be a JSON object".to_owned(),
        Err(cause) => format!("not valid JSON: {cause}"),
    };
    Err(Rejection {
        code: "invalid_json",
        message,
    })
}
