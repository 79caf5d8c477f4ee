//! Background jobs. Each is a fitroom command in a child process, one at a time, so that neither its crash nor its
//! memory is the mirror's.

use std::collections::VecDeque;
use std::ffi::OsString;
use std::io::{BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use rustix::process::{Pid, Signal, kill_process_group};
use serde::Serialize;
use serde_json::Value;
use tempfile::TempDir;

use super::hub::Hub;
use crate::parallel::lock;

const MOST_WAITING: usize = 16;
const REMEMBERED: usize = 50;
const LONGEST: Duration = Duration::from_secs(3 * 3600);

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Stage {
    Recording,
    Queued,
    Running,
    Done,
    Failed,
    Cancelled,
}

#[derive(Clone, Serialize)]
pub struct Job {
    pub id: u64,
    pub title: String,
    pub state: Stage,
    /// The pass that it is in, and how much of that is done, from 0 to 1.
    pass: Option<String>,
    progress: Option<f64>,
    error: Option<String>,
}

impl Job {
    fn is_over(&self) -> bool {
        matches!(self.state, Stage::Done | Stage::Failed | Stage::Cancelled)
    }
}

/// A command, and the folder that it runs in and that goes when it ends.
pub struct Plan {
    pub arguments: Vec<OsString>,
    pub folder: TempDir,
}

impl Plan {
    pub fn new(hub: &Hub, command: &[&str]) -> std::io::Result<Self> {
        let uploads = hub.data.join(super::retention::UPLOADS);
        std::fs::create_dir_all(&uploads)?;
        Ok(Self { arguments: command.iter().map(Into::into).collect(), folder: tempfile::tempdir_in(uploads)? })
    }
}

#[derive(Default)]
struct State {
    jobs: VecDeque<Job>,
    queue: VecDeque<(u64, Plan)>,
    running: Option<(u64, Pid, Instant)>,
}

#[derive(Default)]
pub struct Jobs(Mutex<State>);

impl Jobs {
    /// Oldest first.
    pub fn list(&self) -> Vec<Job> {
        lock(&self.0).jobs.iter().cloned().collect()
    }

    pub fn is_pending(&self, title: &str) -> bool {
        lock(&self.0).jobs.iter().any(|job| job.title == title && !job.is_over())
    }

    /// `None` if too many are waiting.
    pub fn open(&self, title: String, state: Stage) -> Option<Job> {
        let jobs = &mut lock(&self.0).jobs;
        let job = Job {
            id: jobs.back().map_or(1, |last| last.id + 1),
            title,
            state,
            pass: None,
            progress: None,
            error: None,
        };
        (jobs.iter().filter(|job| !job.is_over()).count() < MOST_WAITING).then_some(())?;
        jobs.iter().position(Job::is_over).filter(|_| jobs.len() >= REMEMBERED).map(|oldest| jobs.remove(oldest));
        jobs.push_back(job.clone());
        Some(job)
    }

    /// False if the job is over, or unknown.
    pub fn update(&self, id: u64, change: impl FnOnce(&mut Job)) -> bool {
        lock(&self.0).jobs.iter_mut().find(|job| job.id == id && !job.is_over()).map(change).is_some()
    }

    pub fn set_progress(&self, id: u64, pass: &str, progress: Option<f64>) -> bool {
        self.update(id, |job| (job.pass, job.progress) = (Some(pass.to_owned()), progress.map(|share| share.min(1.0))))
    }

    pub fn enqueue(&self, id: u64, plan: Plan) {
        if self.update(id, |job| job.state = Stage::Queued) {
            lock(&self.0).queue.push_back((id, plan));
        }
    }

    pub fn finish(&self, id: u64, outcome: Result<()>) {
        let error = outcome.err().map(|cause| format!("{cause:#}"));
        tracing::info!(job = id, error, "a job ended");
        self.update(id, |job| {
            (job.state, job.pass, job.progress, job.error) =
                (if error.is_some() { Stage::Failed } else { Stage::Done }, None, None, error)
        });
    }

    pub fn cancel(&self, id: u64) {
        self.update(id, |job| job.state = Stage::Cancelled);
        let mut state = lock(&self.0);
        state.queue.retain(|(own, _)| *own != id);
        // The store is whole at any moment, so there is nothing to wait for.
        state.running.filter(|running| running.0 == id).map(|(_, pid, _)| kill_process_group(pid, Signal::KILL));
    }

    /// Ends the running job if it is overdue, or if the station is stopping.
    pub fn curb(&self) {
        let running = lock(&self.0).running;
        running
            .filter(|(_, _, started)| started.elapsed() > LONGEST || crate::stop::requested())
            .inspect(|running| self.cancel(running.0));
    }

    fn execute(&self, hub: &Hub, id: u64, plan: &Plan) -> Result<()> {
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
        match next.filter(|(id, _)| hub.jobs.update(*id, |job| job.state = Stage::Running)) {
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
    Ok(hub.jobs.open(TITLE.to_owned(), Stage::Queued).inspect(|job| hub.jobs.enqueue(job.id, plan)))
}
