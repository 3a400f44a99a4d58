//! Serves a router as a Lambda function behind API Gateway.

use axum::Router;
use lambda_http::request::LambdaRequest;
use lambda_http::tower::ServiceExt;
use lambda_http::{Adapter, LambdaEvent, lambda_runtime};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use crate::guarded;

const NOT_IN_A_QUERY: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'#').add(b'<').add(b'>');
const NOT_IN_A_PATH: &AsciiSet = &NOT_IN_A_QUERY.add(b'?').add(b'\\');

/// Answers invocations until Lambda stops the process.
pub async fn serve_gateway(router: Router) -> anyhow::Result<()> {
    let service = Adapter::from(guarded(router)).map_request(|event: LambdaEvent<_>| {
        LambdaEvent::new(with_valid_address(event.payload), event.context)
    });
    let served = lambda_runtime::run(service).await;
    served.map_err(anyhow::Error::from_boxed)
}

/// lambda_http panics on, or misreads, characters that the gateway passes on unescaped.
fn with_valid_address(mut request: LambdaRequest) -> LambdaRequest {
    if let LambdaRequest::ApiGatewayV2(request) = &mut request {
        for (text, forbidden) in [
            (&mut request.raw_path, NOT_IN_A_PATH),
            (&mut request.raw_query_string, NOT_IN_A_QUERY),
        ] {
            *text = text
                .take()
                .map(|text| utf8_percent_encode(&text, forbidden).to_string());
        }
    }
    request
}

#[cfg(test)]
mod tests {
    use percent_encoding::percent_decode_str;
    use serde_json::json;

    use super::*;

    fn path_and_query(path: &str, query: &str) -> (String, String) {
        let payload = json!({
            "version": "2.0", "rawPath": path, "rawQueryString": query,
            "headers": {"host": "localhost"},
            "requestContext": {"stage": "$default", "timeEpoch": 0, "http": {"method": "GET"}},
        });
        let payload = serde_json::from_str(&payload.to_string()).expect("a gateway's request");
        let request = lambda_http::Request::from(with_valid_address(payload));
        let decoded = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let uri = request.uri();
        (decoded(uri.path()), decoded(uri.query().expect("a query")))
    }

    #[test]
    fn every_character_reaches_the_route() {
        let characters = ('\0'..='\u{ff}').chain(['語', '🔑']);
        for text in characters.map(|character| format!("x{character}y")) {
            let (path, query) = (format!("/v1/events/{text}"), format!("q={text}"));
            assert_eq!(path_and_query(&path, &query), (path, query));
        }
    }

    #[test]
    fn what_is_already_escaped_is_not_escaped_again() {
        let (path, query) = path_and_query("/v1/events/a%20b", "q=%22a%22");
        assert_eq!((&*path, &*query), ("/v1/events/a b", "q=\"a\""));
    }
}
