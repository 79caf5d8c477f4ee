//! Who may ask for what. Programs send the token as a bearer; browsers trade it for a cookie.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{Html, IntoResponse, Response};
use sha2::{Digest, Sha256};

use super::answer::Failure;
use crate::station::daemon::links::is_same;

const HEADERS: [(&str, &str); 5] = [
    (
        "content-security-policy",
        "default-src 'self'; img-src 'self' data: blob:; style-src 'self' 'unsafe-inline'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    ),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "same-origin"),
    ("cross-origin-resource-policy", "same-origin"),
    ("cache-control", "no-store"),
];

const IN_THE_CLEAR: &str =
    "This page is not encrypted, so others on the network could read the token. Set web.certificate and web.key.";

pub struct Guard {
    pub token: String,
    pub is_tls: bool,
}

/// A shopper's pages have their own secret in the path.
pub fn is_public(path: &str) -> bool {
    path == "/healthz" || path.starts_with("/s/") || path.starts_with("/r/")
}

fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name).map(|value| value.to_str().unwrap_or("?"))
}

/// Whether a page of another site, or of another port of this machine, made the browser ask.
fn is_foreign(headers: &HeaderMap) -> bool {
    let is_own = |origin: &str| origin.split_once("://").is_some_and(|(_, host)| Some(host) == text(headers, "host"));
    match text(headers, "sec-fetch-site") {
        Some(site) => !["same-origin", "none"].contains(&site),
        None => text(headers, "origin").is_some_and(|origin| !is_own(origin)),
    }
}

/// Not the token itself, which therefore lies in no browser's cookie jar.
fn cookie(token: &str) -> String {
    format!("fitroom={:x}", Sha256::new_with_prefix("console").chain_update(token).finalize())
}

/// Whether the browser came by plain HTTP from another machine, as far as the request tells.
fn is_in_the_clear(guard: &Guard, headers: &HeaderMap) -> bool {
    let host = text(headers, "host").and_then(|host| url::Url::parse(&format!("http://{host}")).ok());
    let is_local = match host.as_ref().and_then(url::Url::host) {
        Some(url::Host::Ipv4(address)) => address.is_loopback(),
        Some(url::Host::Ipv6(address)) => address.is_loopback(),
        name => name == Some(url::Host::Domain("localhost")),
    };
    !guard.is_tls && !is_local && text(headers, "x-forwarded-proto") != Some("https")
}

fn login_page(complaint: &str) -> Response {
    (StatusCode::UNAUTHORIZED, Html(include_str!("login.html").replace("<!-- complaint -->", complaint)))
        .into_response()
}

async fn log_in(Guard { token, is_tls }: &Guard, request: Request) -> Response {
    let form = tokio::time::timeout(super::answer::PATIENCE, axum::body::to_bytes(request.into_body(), 1024)).await;
    let form = form.ok().and_then(Result::ok).unwrap_or_default();
    if !url::form_urlencoded::parse(&form).any(|(name, given)| name == "token" && is_same(token, given.trim())) {
        return login_page("That is not this station's token.");
    }
    let cookie = format!(
        "{}; Path=/; Max-Age=2592000; HttpOnly; SameSite=Strict{}",
        cookie(token),
        if *is_tls { "; Secure" } else { "" }
    );
    (StatusCode::SEE_OTHER, [(header::LOCATION, "/".to_owned()), (header::SET_COOKIE, cookie)]).into_response()
}

async fn decide(guard: &Guard, request: Request, next: Next) -> Response {
    let token = &guard.token;
    let headers = request.headers();
    let path = request.uri().path();
    let method = request.method();
    let bearer = text(headers, "authorization")
        .and_then(|value| value.split_once(' '))
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
    let has_cookie =
        || text(headers, "cookie").is_some_and(|all| all.split(';').any(|one| is_same(&cookie(token), one.trim())));
    // A browser that holds the cookie says where each change comes from.
    let is_vouched = method.is_safe() || headers.contains_key("origin");
    match path {
        _ if is_public(path) => next.run(request).await,
        "/" | "/review" if method == Method::GET && bearer.is_none() && (is_foreign(headers) || !has_cookie()) => {
            login_page(if is_in_the_clear(guard, headers) { IN_THE_CLEAR } else { "" })
        }
        _ if is_foreign(headers) => Failure::new(403, "requests from other sites are refused").into_response(),
        "/login" if method == Method::POST => log_in(guard, request).await,
        _ if bearer.is_some_and(|(_, given)| is_same(token, given.trim())) || has_cookie() && is_vouched => {
            next.run(request).await
        }
        _ => Failure::new(401, "send the station's token as `Authorization: Bearer TOKEN`; `fitroom token` prints it")
            .into_response(),
    }
}

pub async fn check(State(guard): State<Arc<Guard>>, request: Request, next: Next) -> Response {
    let mut response = decide(&guard, request, next).await;
    let challenge = (response.status() == StatusCode::UNAUTHORIZED).then_some(("www-authenticate", "Bearer"));
    for (name, value) in HEADERS.into_iter().chain(challenge) {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}
