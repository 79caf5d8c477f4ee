//! The installer's check of the sensor, and the support file.

use axum::http::{HeaderValue, StatusCode, header};
use serde_json::{Value, json};

use super::answer::{Answer, Call, json, typed};
use super::control::send_on;
use crate::assets::Finding;
use crate::station::daemon::hub::{Task, TaskKind};
use crate::station::daemon::log;
use crate::station::support_file;

fn row(Finding { subject, outcome, .. }: &Finding) -> Value {
    json!({ "subject": subject, "ok": outcome.is_ok(), "text": outcome.as_ref().unwrap_or_else(|fault| fault) })
}

pub fn findings(call: &Call) -> Answer {
    let state = call.hub.state();
    let is_running = state.task.kind() == Some(TaskKind::Checkup);
    json(json!({ "running": is_running, "findings": Value::from_iter(state.findings.iter().map(row)) }))
}

pub fn start(call: &Call) -> Answer {
    send_on(&call.hub, Task::Checkup)?;
    let mut answer = findings(call)?;
    *answer.status_mut() = StatusCode::ACCEPTED;
    Ok(answer)
}

pub fn support(Call { hub, .. }: &Call) -> Answer {
    let mut findings = crate::assets::examine(&hub.assets, &hub.data);
    findings.extend(hub.state().findings.iter().cloned());
    let text = support_file::text(&findings, Some(&hub.config), &log::recent(), &hub.data);
    let mut answer = typed("text/plain; charset=utf-8", text);
    let name = HeaderValue::from_static("attachment; filename=\"fitroom-support.txt\"");
    answer.headers_mut().insert(header::CONTENT_DISPOSITION, name);
    Ok(answer)
}
