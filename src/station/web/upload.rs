//! Takes a garment's files into a job's folder, a piece at a time.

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

async fn read_text(field: Field<'_>, order: &mut GarmentOrder) -> Result<(), Failure> {
    let key = field.name().unwrap_or_default().to_owned();
    let mut room = std::io::Cursor::new([0; LONGEST_TEXT_BYTES]);
    copy(field, &mut room)
        .await
        .map_err(|_| Failure::new(400, format!("the field {key:.40} is too long, or cut off")))?;
    let text = Some(String::from_utf8_lossy(&room.get_ref()[..room.position() as usize]).into_owned())
        .filter(|text| !text.is_empty());
    match key.as_str() {
        "name" => order.name = text,
        "title" => order.title = text,
        "price" => order.price = text,
        "kind" => order.kind = text.map(|kind| kind.parse()).transpose().map_err(|cause| Failure::new(400, cause))?,
        "replace" => order.replace = text.is_some_and(|text| ["true", "on", "yes", "1"].contains(&text.as_str())),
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

pub async fn receive(
    State(hub): State<Arc<Hub>>,
    headers: HeaderMap,
    form: Result<Multipart, MultipartRejection>,
) -> Answer {
    let limit_mb = hub.config.web.largest_upload_mb;
    if headers.get("content-length").and_then(|length| length.to_str().ok()?.parse().ok()) > Some(limit_mb * 1e6) {
        return Err(Failure::new(413, format!("an upload can be {limit_mb} MB at most")));
    }
    let mut form = form.map_err(|_| Failure::new(415, "send the garment as multipart/form-data"))?;
    let mut plan = Plan::new(&hub, &["garment"])?;
    let mut order = GarmentOrder::default();
    let mut files = Vec::new();
    for count in 0.. {
        let Some(field) = in_time(form.next_field()).await? else { break };
        match field.file_name().map(plain_name).transpose()? {
            _ if count == MOST_FIELDS => {
                return Err(Failure::new(413, format!("an upload can have {MOST_FIELDS} fields at most")));
            }
            Some(name) if files.contains(&name) => {
                return Err(Failure::new(400, format!("two files are named {name:?}")));
            }
            Some(name) => {
                copy(field, &mut File::create_new(plan.folder.path().join(&name))?).await?;
                files.push(name);
            }
            None => read_text(field, &mut order).await?,
        }
    }
    let queue = move || {
        plan.arguments.extend(arguments(&hub, &order, plan.folder.path(), &files)?);
        let job = open_job(&hub, format!("Add {}", order.name.as_ref().unwrap_or(&files[0])), JobState::Queued)?;
        hub.jobs.enqueue(job.id, plan);
        accepted(&job)
    };
    tokio::task::spawn_blocking(queue).await.map_err(|cause| Failure::new(500, cause))?
}
