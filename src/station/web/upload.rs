//! Takes uploaded files into a job's folder, a piece at a time.

use std::ffi::OsString;
use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;
use std::sync::Arc;

use axum::extract::multipart::{Field, MultipartError, MultipartRejection};
use axum::extract::{Multipart, State};
use axum::http::HeaderMap;
use fitroom_capture::text::extension;

use super::answer::{Answer, Failure, accepted, open_job};
use super::garments::GarmentOrder;
use crate::station::daemon::hub::Hub;
use crate::station::daemon::jobs::{JobState, Plan};

const MOST_FIELDS: usize = 64;
const LONGEST_TEXT_BYTES: usize = 1000;

async fn in_time<T>(work: impl Future<Output = Result<T, MultipartError>>) -> Result<T, Failure> {
    let outcome = tokio::time::timeout(super::answer::PATIENCE, work)
        .await
        .map_err(|_| Failure::new(408, "the upload stalled"))?;
    outcome.map_err(|cause| Failure(cause.status(), cause.body_text()))
}

async fn copy(mut field: Field<'_>, out: &mut (impl Write + Send)) -> Result<(), Failure> {
    while let Some(piece) = in_time(field.chunk()).await? {
        out.write_all(&piece)?;
    }
    Ok(())
}

/// The last part of a name that a client gave, so that it cannot lead out of the job's folder.
fn plain_name(given: &str) -> Result<String, Failure> {
    let name = given.rsplit(['/', '\\']).next().unwrap_or_default();
    let is_plain = (1..=200).contains(&name.len()) && !name.starts_with('.') && !name.contains(char::is_control);
    is_plain.then(|| name.to_owned()).ok_or_else(|| Failure::new(400, format!("{given:.200?} cannot be a file's name")))
}

/// A field's name, and its text unless that is empty.
async fn read_text(field: Field<'_>) -> Result<(String, Option<String>), Failure> {
    let key = field.name().unwrap_or_default().to_owned();
    let mut room = std::io::Cursor::new([0; LONGEST_TEXT_BYTES]);
    copy(field, &mut room)
        .await
        .map_err(|_| Failure::new(400, format!("the field {key:.40} is too long, or cut off")))?;
    let text = String::from_utf8_lossy(&room.get_ref()[..room.position() as usize]).into_owned();
    Ok((key, Some(text).filter(|text| !text.is_empty())))
}

pub fn is_on(text: Option<String>) -> bool {
    text.is_some_and(|text| ["true", "on", "yes", "1"].contains(&text.as_str()))
}

fn fill_in(order: &mut GarmentOrder, key: String, text: Option<String>) -> Result<(), Failure> {
    match key.as_str() {
        "name" => order.name = text,
        "title" => order.title = text,
        "price" => order.price = text,
        "kind" => order.kind = text.map(|kind| kind.parse()).transpose().map_err(|cause| Failure::new(400, cause))?,
        "replace" => order.replace = is_on(text),
        _ => return Err(Failure::new(400, format!("there is no field {key:.40}"))),
    }
    Ok(())
}

fn is_bundle(path: &Path) -> bool {
    let mut magic = [0; 8];
    extension(path) == "garment"
        || File::open(path).and_then(|mut file| file.read_exact(&mut magic)).is_ok() && &magic == b"FITRGARM"
}

/// What follows `garment`. A mesh's other files are only its companions.
fn arguments(hub: &Hub, order: &GarmentOrder, folder: &Path, files: &[String]) -> Result<Vec<OsString>, Failure> {
    let local = |name: &String| OsString::from(format!("./{name}"));
    match files {
        [] => Err(Failure::new(400, "the upload holds no file")),
        [file] if is_bundle(&folder.join(file)) => {
            let name = order.name.iter().map(|name| format!("--name={name}").into());
            Ok(["import".into()].into_iter().chain(order.options(hub)?).chain(name).chain([local(file)]).collect())
        }
        _ => {
            let mesh =
                files.iter().find(|file| crate::mesh::is_mesh(file.as_ref())).map_or(files, std::slice::from_ref);
            Ok(["add".into()].into_iter().chain(order.adding(hub)?).chain(mesh.iter().map(local)).collect())
        }
    }
}

/// A form whose files now lie in a job's folder.
#[derive(Default)]
pub struct Form {
    /// Each field's name, and its text unless that is empty.
    pub texts: Vec<(String, Option<String>)>,
    /// Each field's name, and its file's.
    pub files: Vec<(String, String)>,
}

pub async fn take_in(
    hub: &Hub,
    headers: &HeaderMap,
    sent: Result<Multipart, MultipartRejection>,
    folder: &Path,
    most_fields: usize,
) -> Result<Form, Failure> {
    let limit_mb = hub.config.web.largest_upload_mb;
    if headers.get("content-length").and_then(|length| length.to_str().ok()?.parse().ok()) > Some(limit_mb * 1e6) {
        return Err(Failure::new(413, format!("an upload can be {limit_mb} MB at most")));
    }
    let mut sent = sent.map_err(|_| Failure::new(415, "send the files as multipart/form-data"))?;
    let mut form = Form::default();
    for count in 0.. {
        let Some(field) = in_time(sent.next_field()).await? else { break };
        match field.file_name() {
            _ if count == most_fields => {
                return Err(Failure::new(413, format!("an upload can have {most_fields} fields at most")));
            }
            // A browser sends this for a file that was not chosen.
            Some("") => {}
            Some(given) => {
                let name = plain_name(given)?;
                if folder.join(&name).exists() {
                    return Err(Failure::new(400, format!("two files are named {name:?}")));
                }
                form.files.push((field.name().unwrap_or_default().to_owned(), name.clone()));
                copy(field, &mut File::create_new(folder.join(name))?).await?;
            }
            None => form.texts.push(read_text(field).await?),
        }
    }
    Ok(form)
}

pub async fn receive(
    State(hub): State<Arc<Hub>>,
    headers: HeaderMap,
    sent: Result<Multipart, MultipartRejection>,
) -> Answer {
    let mut plan = Plan::new(&hub, &["garment"])?;
    let form = take_in(&hub, &headers, sent, plan.folder.path(), MOST_FIELDS).await?;
    let mut order = GarmentOrder::default();
    form.texts.into_iter().try_for_each(|(key, text)| fill_in(&mut order, key, text))?;
    let files = Vec::from_iter(form.files.into_iter().map(|(_, name)| name));
    let queue = move || {
        plan.arguments.extend(arguments(&hub, &order, plan.folder.path(), &files)?);
        let job = open_job(&hub, format!("Add {}", order.name.as_ref().unwrap_or(&files[0])), JobState::Queued)?;
        hub.jobs.enqueue(job.id, plan);
        accepted(&job)
    };
    tokio::task::spawn_blocking(queue).await.map_err(|cause| Failure::new(500, cause))?
}
