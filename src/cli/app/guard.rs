//! Access control: requests need the secret key, and must not come from another page in the same browser.

use super::error::{AppError, Result};
use super::http::{self, Request, Response};
use cookie::{Cookie, SameSite};
use oxhttp::model::StatusCode;
use sha2::{Digest, Sha256};

const KEY_BYTES: usize = 16;
/// A browser omits this port from `Host` and `Origin`.
const DEFAULT_HTTP_PORT: u16 = 80;

pub struct Guard {
    host: String,
    key: String,
    /// All ports of a host share their cookies, so each app needs a name of its own.
    cookie_name: String,
}

impl Guard {
    pub fn new(port: u16) -> std::result::Result<Self, getrandom::Error> {
        let mut bytes = [0; KEY_BYTES];
        getrandom::fill(&mut bytes)?;
        Ok(Self {
            host: if port == DEFAULT_HTTP_PORT { "127.0.0.1".into() } else { format!("127.0.0.1:{port}") },
            key: bytes.iter().map(|byte| format!("{byte:02x}")).collect(),
            cookie_name: format!("shotcrete-{port}"),
        })
    }

    pub fn format_url(&self) -> String {
        format!("http://{}/?key={}", self.host, self.key)
    }

    pub fn authorise(&self, request: &Request) -> Result<()> {
        let get_headers =
            |name: &str| request.headers().get_all(name).into_iter().map(|value| value.to_str().unwrap_or(""));
        let is_same_host = get_headers("host").eq([self.host.as_str()])
            && request.uri().authority().is_some_and(|authority| authority.as_str() == self.host);
        let is_same_origin = get_headers("origin").all(|origin| origin.strip_prefix("http://") == Some(&self.host));
        let has_key = http::get_parameter(request, "key").is_some_and(|key| self.is_key(&key));
        let mut cookies = get_headers("cookie").flat_map(Cookie::split_parse).flatten();
        // A page on another port of this machine gets the cookie sent too, and a link from it has no Origin.
        let has_cookie = cookies.any(|cookie| cookie.name() == self.cookie_name && self.is_key(cookie.value()))
            && get_headers("sec-fetch-site").all(|site| ["same-origin", "none"].contains(&site));
        if is_same_host && is_same_origin && (has_key || has_cookie) {
            return Ok(());
        }
        let message = "This is not the app's own address. Open the whole address that its window shows, with the key.";
        Err(AppError::with_status(StatusCode::FORBIDDEN, message))
    }

    /// Call only for an authorised request.
    pub fn set_cookie(&self, response: &mut Response) {
        let cookie =
            Cookie::build((&self.cookie_name, &self.key)).path("/").http_only(true).same_site(SameSite::Strict);
        response.headers_mut().insert("set-cookie", cookie.to_string().parse().expect("it is plain ASCII"));
    }

    /// Compares hashes, so that timing does not leak the key.
    fn is_key(&self, candidate: &str) -> bool {
        Sha256::digest(candidate) == Sha256::digest(&self.key)
    }
}
