//! What handlers are given, and the forms that they answer in.

use std::io::Read;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use axum::Json;
use axum::body::{Body, Bytes};
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::station::daemon::hub::Hub;
use crate::station::daemon::jobs::{Job, JobState};

pub type Answer = Result<Response, Failure>;

pub struct Call {
    pub hub: Arc<Hub>,
    /// The path's parameters, decoded.
    pub names: Vec<String>,
    /// What follows the `?`, decoded.
    pub query: Vec<(String, String)>,
    pub body: Bytes,
}

impl Call {
    /// Empty where it is not given.
    pub fn asked(&self, name: &str) -> &str {
        self.query.iter().find(|(own, _)| own == name).map_or("", |(_, value)| value)
    }

    pub fn count(&self, name: &str) -> Result<Option<usize>, Failure> {
        let given = Some(self.asked(name)).filter(|given| !given.is_empty());
        given.map(str::parse).transpose().map_err(|_| Failure::new(400, format!("{name} must be a whole number")))
    }

    pub fn json<T: DeserializeOwned>(&self) -> Result<T, Failure> {
        serde_json::from_slice(&self.body)
            .map_err(|cause| Failure::new(400, format!("the request's JSON is wrong: {cause}")))
    }
}

pub struct Failure(pub StatusCode, pub String);

impl Failure {
    pub fn new(status: u16, cause: impl ToString) -> Self {
        Self(StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR), cause.to_string())
    }

    fn of_storage(cause: String) -> Self {
        Self::new(if cause.contains("No space left") || cause.contains("disk is full") { 507 } else { 500 }, cause)
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        if self.0.is_server_error() {
            tracing::error!(cause = self.1, "a request failed");
        }
        (self.0, Json(serde_json::json!({ "error": self.1 }))).into_response()
    }
}

impl From<fitroom_db::Error> for Failure {
    fn from(cause: fitroom_db::Error) -> Self {
        use fitroom_db::Error::*;
        match cause {
            UnknownGarment { name, .. } => Self::new(404, format!("there is no garment named {name:?}")),
            UnknownScan(name) => Self::new(404, format!("there is no scan named {name:?}")),
            NameTaken(name) => Self::new(409, format!("a garment named {name:?} exists already")),
            ScanNameTaken(_) => Self::new(409, cause),
            BadName(_) | BadLabel => Self::new(400, cause),
            _ => Self::of_storage(cause.to_string()),
        }
    }
}

impl From<std::io::Error> for Failure {
    fn from(cause: std::io::Error) -> Self {
        if cause.kind() == std::io::ErrorKind::NotFound {
            Self::new(404, "there is no such file")
        } else {
            Self::of_storage(cause.to_string())
        }
    }
}

pub fn json(value: impl Serialize) -> Answer {
    Ok(Json(value).into_response())
}

pub fn nothing() -> Answer {
    Ok(StatusCode::NO_CONTENT.into_response())
}

pub fn open_job(hub: &Hub, title: String, stage: JobState) -> Result<Job, Failure> {
    hub.jobs.open(title, stage).ok_or(Failure::new(429, "too many jobs are waiting"))
}

pub fn accepted(job: &Job) -> Answer {
    Ok((StatusCode::ACCEPTED, [(header::LOCATION, format!("/api/v1/jobs/{}", job.id))], Json(job)).into_response())
}

pub fn typed(media_type: &'static str, body: impl Into<Body>) -> Response {
    ([(header::CONTENT_TYPE, media_type)], body.into()).into_response()
}

/// A file to save, sent a piece at a time.
pub fn download(file: std::fs::File, name: &str) -> Answer {
    let length = file.metadata()?.len();
    let pieces = futures_util::stream::try_unfold(file.take(length), |mut file| async move {
        let read = move || {
            let mut piece = Vec::new();
            (&mut file).take(1 << 18).read_to_end(&mut piece).map(|count| (count > 0).then_some((piece, file)))
        };
        tokio::task::spawn_blocking(read).await?
    });
    let mut response = typed("application/octet-stream", Body::from_stream(pieces));
    let name = name.replace(['/', '\\'], "_");
    let disposition = format!(
        "attachment; filename*=UTF-8''{}",
        percent_encoding::utf8_percent_encode(&name, percent_encoding::NON_ALPHANUMERIC)
    );
    response.headers_mut().extend(HeaderValue::try_from(disposition).map(|value| (header::CONTENT_DISPOSITION, value)));
    response.headers_mut().insert(header::CONTENT_LENGTH, length.into());
    Ok(response)
}

/// Text is quoted, and gets an apostrophe where a spreadsheet would take it for a formula.
pub fn csv(columns: &[&str], rows: impl Iterator<Item = serde_json::Value>) -> Answer {
    let cell = |value: &serde_json::Value| match value.as_str() {
        Some(text) => format!(
            "\"{}{}\"",
            if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" },
            text.replace('"', "\"\"")
        ),
        None if value.is_null() => String::new(),
        None => value.to_string(),
    };
    let lines = rows.map(|row| Vec::from_iter(columns.iter().map(|column| cell(&row[column]))).join(",") + "\r\n");
    // Without the byte-order mark, Excel garbles accents.
    Ok(typed("text/csv; charset=utf-8", format!("\u{feff}{}\r\n{}", columns.join(","), String::from_iter(lines))))
}

/// For a request's head, and for each part of its body.
pub(super) const PATIENCE: Duration = Duration::from_secs(20);
