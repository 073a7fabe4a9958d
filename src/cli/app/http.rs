//! Request parsing and response construction.

use super::error::{AppError, Result};
use oxhttp::model::{Body, HeaderValue, StatusCode};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use std::io::Read;

pub type Request = oxhttp::model::Request<Body>;
pub type Response = oxhttp::model::Response<Body>;

/// The limit for all bodies but uploads: twice the largest design file.
const MAX_BODY_BYTES: u64 = 2_500_000;

/// The app's page runs only its own script, and connects only to the app.
pub const APP_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; \
    connect-src 'self'; frame-src 'self'; form-action 'none'; base-uri 'none'; frame-ancestors 'none'";
/// A report has inline scripts, and makes no connections.
pub const REPORT_POLICY: &str = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; \
    img-src data:; form-action 'none'; base-uri 'none'; frame-ancestors 'self'";
pub const HTML: &str = "text/html; charset=utf-8";

pub fn get_parameter(request: &Request, name: &str) -> Option<String> {
    let mut pairs = form_urlencoded::parse(request.uri().query()?.as_bytes());
    pairs.find(|(key, _)| key == name).map(|(_, value)| value.into_owned())
}

pub fn read_body(request: &mut Request) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = request.body_mut().take(MAX_BODY_BYTES + 1).read_to_end(&mut bytes);
    if read.map_err(|_| AppError::new("The request broke off. Try again."))? as u64 > MAX_BODY_BYTES {
        let message = "This is too large for a design file. Check that it is the right file.";
        return Err(AppError::with_status(StatusCode::PAYLOAD_TOO_LARGE, message));
    }
    Ok(bytes)
}

pub fn read_json<T: DeserializeOwned>(request: &mut Request) -> Result<T> {
    serde_json::from_slice(&read_body(request)?)
        .map_err(|error| AppError::new(format!("The request cannot be read: {error}. Load the page again.")))
}

pub fn build_response(content_type: &'static str, policy: &'static str, body: impl Into<Body>) -> Response {
    let mut response = Response::new(body.into());
    for (name, value) in [
        ("content-type", content_type),
        ("content-security-policy", policy),
        ("x-content-type-options", "nosniff"),
        ("cross-origin-resource-policy", "same-origin"),
        ("referrer-policy", "same-origin"),
        ("cache-control", "no-store"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

pub fn build_json_response(value: &Value) -> Response {
    build_response("application/json", APP_POLICY, value.to_string())
}

/// Returns JSON for an API call, and plain text otherwise.
pub fn build_error_response(error: AppError, is_api_call: bool) -> Response {
    let mut response = match is_api_call {
        true => build_json_response(&json!({ "error": error })),
        false => build_response("text/plain; charset=utf-8", APP_POLICY, error.message),
    };
    *response.status_mut() = error.status;
    response
}
