//! Runs the queued jobs, each as a child process.

use std::io::{BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use rustix::process::Pid;
use serde_json::Value;

use super::hub::Hub;
use super::jobs::{Job, JobState, Jobs, Plan};
use crate::parallel::lock;

impl Plan {
    pub fn new(hub: &Hub, command: &[&str]) -> std::io::Result<Self> {
        let uploads = hub.data.join(super::jobs::UPLOADS);
        std::fs::create_dir_all(&uploads)?;
        Ok(Self { arguments: command.iter().map(Into::into).collect(), folder: tempfile::tempdir_in(uploads)? })
    }
}

impl Jobs {
    pub(super) fn execute(&self, hub: &Hub, id: u64, plan: &Plan) -> Result<()> {
        let mut command = Command::new(&hub.source.driver);
        command.arg0("fitroom").args(&plan.arguments).current_dir(&plan.folder).process_group(0);
        command
            .env("FITROOM_DATA", &hub.data)
            .env("FITROOM_ASSETS", &hub.assets)
            .env(crate::job::VARIABLE, plan.folder.path());
        let mut child = command
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .context("cannot start the job")?;
        lock(&self.0).running = Some((id, Pid::from_child(&child), Instant::now()));
        let mut said = None;
        for line in BufReader::new(child.stderr.take().context("it is piped")?).split(b'\n').map_while(Result::ok) {
            match serde_json::from_slice::<Value>(&line) {
                Ok(news) if news["summary"].is_string() => {
                    self.update(id, |job| job.summary = news["summary"].as_str().map(str::to_owned));
                }
                Ok(news) => {
                    let share =
                        news["done"].as_f64().zip(news["total"].as_f64()).map(|(done, total)| done / total.max(1.0));
                    self.set_progress(id, news["pass"].as_str().unwrap_or_default(), share);
                }
                Err(_) => {
                    said = String::from_utf8_lossy(&line)
                        .strip_prefix("error: ")
                        .map(|cause| format!("{cause:.600}"))
                        .or(said)
                }
            }
        }
        lock(&self.0).running = None;
        match child.wait()? {
            status if status.success() => Ok(()),
            status => bail!("{}", said.unwrap_or_else(|| format!("the job ended with {status}"))),
        }
    }
}

/// Until the station stops.
pub fn work(hub: &Hub) -> Result<()> {
    while !crate::stop::requested() {
        let next = lock(&hub.jobs.0).queue.pop_front();
        match next.filter(|(id, _)| hub.jobs.update(*id, |job| job.state = JobState::Running)) {
            Some((id, plan)) => {
                let outcome = hub.jobs.execute(hub, id, &plan);
                drop(plan);
                hub.jobs.finish(id, outcome);
            }
            None => std::thread::sleep(Duration::from_millis(20)),
        }
    }
    Ok(())
}

/// Queues a pull of the configured catalogue. `None` if there is none, or one is waiting already.
pub fn pull_catalogue(hub: &Hub) -> std::io::Result<Option<Job>> {
    const TITLE: &str = "Pull the catalogue";
    let catalogue = &hub.config.catalogue;
    let Some(url) = catalogue.url.as_ref().filter(|_| !hub.jobs.is_pending(TITLE)) else { return Ok(None) };
    let mut plan = Plan::new(hub, &["catalogue", "pull"])?;
    plan.arguments.extend(catalogue.endpoint.iter().map(|endpoint| format!("--endpoint={endpoint}").into()));
    plan.arguments
        .extend(["--".into(), if url.contains("://") { url.into() } else { std::path::absolute(url)?.into() }]);
    Ok(hub.jobs.open(TITLE.to_owned(), JobState::Queued).inspect(|job| hub.jobs.enqueue(job.id, plan)))
}
