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

pub fn is_public(path: &str) -> bool {
    path == "/healthz" || path.starts_with("/s/")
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

fn login_page(complaint: &str) -> Response {
    (StatusCode::UNAUTHORIZED, Html(include_str!("login.html").replace("<!-- complaint -->", complaint)))
        .into_response()
}

async fn log_in(token: &str, request: Request) -> Response {
    let form = tokio::time::timeout(super::answer::PATIENCE, axum::body::to_bytes(request.into_body(), 1024)).await;
    let form = form.ok().and_then(Result::ok).unwrap_or_default();
    if !url::form_urlencoded::parse(&form).any(|(name, given)| name == "token" && is_same(token, given.trim())) {
        return login_page("That is not this station's token.");
    }
    let cookie = format!("{}; Path=/; Max-Age=2592000; HttpOnly; SameSite=Strict", cookie(token));
    (StatusCode::SEE_OTHER, [(header::LOCATION, "/".to_owned()), (header::SET_COOKIE, cookie)]).into_response()
}

async fn decide(token: &str, request: Request, next: Next) -> Response {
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
        "/" if method == Method::GET && bearer.is_none() && (is_foreign(headers) || !has_cookie()) => login_page(""),
        _ if is_foreign(headers) => Failure::new(403, "requests from other sites are refused").into_response(),
        "/login" if method == Method::POST => log_in(token, request).await,
        _ if bearer.is_some_and(|(_, given)| is_same(token, given.trim())) || has_cookie() && is_vouched => {
            next.run(request).await
        }
        _ => Failure::new(401, "send the station's token as `Authorization: Bearer TOKEN`; `fitroom token` prints it")
            .into_response(),
    }
}

pub async fn check(State(token): State<Arc<str>>, request: Request, next: Next) -> Response {
    let mut response = decide(&token, request, next).await;
    let challenge = (response.status() == StatusCode::UNAUTHORIZED).then_some(("www-authenticate", "Bearer"));
    for (name, value) in HEADERS.into_iter().chain(challenge) {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}
