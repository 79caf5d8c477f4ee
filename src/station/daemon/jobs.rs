//! Background jobs. Each is a fitroom command in a child process, one at a time, so that neither its crash nor its
//! memory is the mirror's.

use std::collections::VecDeque;
use std::ffi::OsString;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use anyhow::Result;
use rustix::process::{Pid, Signal, kill_process_group};
use serde::Serialize;
use tempfile::TempDir;

use crate::parallel::lock;

const MOST_WAITING: usize = 16;
const REMEMBERED: usize = 50;
const LONGEST: Duration = Duration::from_secs(3 * 3600);

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum JobState {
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
    pub state: JobState,
    /// The pass that it is in, and how much of that is done, from 0 to 1.
    pass: Option<String>,
    progress: Option<f64>,
    error: Option<String>,
    /// What it had to say at its end.
    pub summary: Option<String>,
}

impl Job {
    fn is_over(&self) -> bool {
        matches!(self.state, JobState::Done | JobState::Failed | JobState::Cancelled)
    }
}

/// A command, and the folder that it runs in and that goes when it ends.
pub struct Plan {
    pub arguments: Vec<OsString>,
    pub folder: TempDir,
}

#[derive(Default)]
pub(super) struct State {
    jobs: VecDeque<Job>,
    pub(super) queue: VecDeque<(u64, Plan)>,
    pub(super) running: Option<(u64, Pid, Instant)>,
}

#[derive(Default)]
pub struct Jobs(pub(super) Mutex<State>);

impl Jobs {
    /// Oldest first.
    pub fn list(&self) -> Vec<Job> {
        lock(&self.0).jobs.iter().cloned().collect()
    }

    pub fn is_pending(&self, title: &str) -> bool {
        lock(&self.0).jobs.iter().any(|job| job.title == title && !job.is_over())
    }

    /// `None` if too many are waiting.
    pub fn open(&self, title: String, state: JobState) -> Option<Job> {
        let jobs = &mut lock(&self.0).jobs;
        let job = Job {
            id: jobs.back().map_or(1, |last| last.id + 1),
            title,
            state,
            pass: None,
            progress: None,
            error: None,
            summary: None,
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
        if self.update(id, |job| job.state = JobState::Queued) {
            lock(&self.0).queue.push_back((id, plan));
        }
    }

    pub fn finish(&self, id: u64, outcome: Result<()>) {
        let error = outcome.err().map(|cause| format!("{cause:#}"));
        tracing::info!(job = id, error, "a job ended");
        self.update(id, |job| {
            (job.state, job.pass, job.progress, job.error) =
                (if error.is_some() { JobState::Failed } else { JobState::Done }, None, None, error)
        });
    }

    pub fn cancel(&self, id: u64) {
        self.update(id, |job| job.state = JobState::Cancelled);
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
}

/// Folders of the store.
pub const UPLOADS: &str = "uploads";
