//! What the station's threads share.

use std::path::PathBuf;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};
use fitroom_capture::Vec2;
use fitroom_capture::picture::{Grey, Rgb};
use fitroom_capture::source::SourceSpec;
use fitroom_db::Store;

use super::carousel::Carousel;
use super::config::{Config, StationMode};
use super::jobs::{Jobs, Plan};
use super::links::Links;
use super::metrics::Metrics;
use super::remote::Remote;
use super::sizing::Sizing;
use crate::assets::Finding;
use crate::parallel::lock;

/// With no frame for this long, frames are not flowing.
const SILENCE: Duration = Duration::from_millis(1500);

const MOST_INPUTS: usize = 16;

/// What a shopper does other than by gesture.
pub enum Input {
    /// On the screen.
    Tap(Vec2),
    /// A code that a scanner typed.
    Typed(String),
    /// A code that the camera saw.
    Seen(String),
}

/// Something that the station does once, before it goes back to its mode.
pub enum Task {
    /// Into a file; and for a garment, the job that then takes it.
    Record {
        path: PathBuf,
        seconds: f64,
        job: Option<(u64, Plan)>,
    },
    /// With a name, the scan is kept under it.
    Scan(Option<String>),
    Checkup,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TaskKind {
    Record,
    Scan,
    Checkup,
}

/// Where the station's one task is, from when it is given until it is done or ended.
pub enum TaskState {
    Idle,
    Waiting(Task),
    Running(TaskKind),
}

impl TaskState {
    pub fn kind(&self) -> Option<TaskKind> {
        match self {
            Self::Idle => None,
            Self::Waiting(Task::Record { .. }) => Some(TaskKind::Record),
            Self::Waiting(Task::Scan(_)) => Some(TaskKind::Scan),
            Self::Waiting(Task::Checkup) => Some(TaskKind::Checkup),
            Self::Running(kind) => Some(*kind),
        }
    }

    /// Takes a task that waits.
    pub fn start(&mut self) -> Option<Task> {
        let next = self.kind().map_or(Self::Idle, Self::Running);
        match std::mem::replace(self, next) {
            Self::Waiting(task) => Some(task),
            Self::Idle | Self::Running(_) => None,
        }
    }

    /// A task that was given meanwhile goes on waiting.
    pub fn finish(&mut self) {
        if let Self::Running(_) = self {
            *self = Self::Idle;
        }
    }
}

pub struct StationState {
    pub mode: StationMode,
    pub task: TaskState,
    /// Whether a task is still at work, as it is for a moment after it was ended.
    pub is_on_task: bool,
    /// Grows with each order, which ends whatever the station was doing.
    pub orders: u64,
    pub last_frame: Option<Instant>,
    /// When the thread that works the sensor was last heard from.
    pub heartbeat: Instant,
    /// Why frames do not flow, or what else last went wrong.
    pub trouble: Option<String>,
    /// Why a window that is wanted is not open.
    pub window_trouble: Option<String>,
    /// Of the last check of the sensor.
    pub findings: Vec<Finding>,
    /// Why the last task failed.
    pub task_error: Option<String>,
    pub has_shopper: bool,
    /// Whether the screen offers a scan's result to the shopper.
    pub offers_result: bool,
    pub wants_photo: bool,
    pub wants_tag_picture: bool,
    /// What waits for the next frame.
    pub inputs: Vec<Input>,
    /// The garments that were tried on and are not yet counted in the store.
    pub try_ons: Vec<String>,
    pub screen_size: (usize, usize),
    /// What the screen shows, and how many it has shown.
    pub picture: Option<Arc<Rgb>>,
    pub pictures: u64,
    /// Whether the picture stays although no frames come.
    pub is_held: bool,
    /// The garments in that picture.
    pub showing: Vec<String>,
}

impl StationState {
    pub fn is_flowing(&self) -> bool {
        self.last_frame.is_some_and(|last| last.elapsed() < SILENCE)
    }
}

pub struct Hub {
    pub config: Config,
    pub data: PathBuf,
    pub assets: PathBuf,
    pub source: SourceSpec,
    pub started: Instant,
    pub metrics: Metrics,
    pub links: Links,
    pub carousel: Carousel,
    pub jobs: Jobs,
    pub remote: Remote,
    pub sizing: Sizing,
    /// From the shop floor to the reader of tags.
    pub tag_pictures: (Sender<Grey>, Receiver<Grey>),
    state: Mutex<StationState>,
    has_picture: Condvar,
}

impl Hub {
    pub fn new(config: Config, [data, assets]: [PathBuf; 2], source: SourceSpec, links: Links) -> Self {
        let state = StationState {
            mode: config.mode,
            task: TaskState::Idle,
            is_on_task: false,
            orders: 0,
            last_frame: None,
            heartbeat: Instant::now(),
            trouble: None,
            window_trouble: None,
            findings: Vec::new(),
            task_error: None,
            has_shopper: false,
            offers_result: false,
            wants_photo: false,
            wants_tag_picture: false,
            inputs: Vec::new(),
            try_ons: Vec::new(),
            screen_size: config.screen.size,
            picture: None,
            pictures: 0,
            is_held: false,
            showing: Vec::new(),
        };
        let (metrics, carousel, jobs, has_picture) = Default::default();
        Self {
            config,
            data,
            assets,
            source,
            started: Instant::now(),
            metrics,
            links,
            carousel,
            jobs,
            remote: Remote::default(),
            sizing: Sizing::default(),
            tag_pictures: crossbeam_channel::bounded(1),
            state: Mutex::new(state),
            has_picture,
        }
    }

    pub fn state(&self) -> MutexGuard<'_, StationState> {
        lock(&self.state)
    }

    /// Each caller has a connection of its own.
    pub fn store(&self) -> fitroom_db::Result<Store> {
        Store::open(&self.data)
    }

    /// Ends any task.
    pub fn switch(&self, mode: StationMode) {
        let mut state = self.state();
        state.task_error = None;
        if state.mode != mode || state.task.kind().is_some() {
            let ended = std::mem::replace(&mut state.task, TaskState::Idle);
            if let TaskState::Waiting(Task::Record { job: Some((id, _)), .. }) = ended {
                self.jobs.cancel(id);
            }
            state.mode = mode;
            state.orders += 1;
        }
    }

    /// False if the station is on another task.
    pub fn send_on(&self, task: Task) -> bool {
        let mut state = self.state();
        let is_free = state.task.kind().is_none();
        if is_free {
            state.task = TaskState::Waiting(task);
            state.task_error = None;
            state.orders += 1;
        }
        is_free
    }

    /// A kiosk's mirror works at its screen's height, so it starts again when that changes.
    pub fn resize_screen(&self, size: (usize, usize)) {
        let mut state = self.state();
        let before = std::mem::replace(&mut state.screen_size, size);
        if before.1 != size.1 && self.config.screen.kiosk && state.task.kind().is_none() {
            state.orders += 1;
        }
    }

    pub fn give(&self, input: Input) {
        let inputs = &mut self.state().inputs;
        inputs.extend((inputs.len() < MOST_INPUTS).then_some(input));
    }

    pub fn count_frame(&self) {
        self.metrics.count_frame();
        super::sensor_news::clear_trouble();
        let mut state = self.state();
        state.last_frame = Some(Instant::now());
        state.heartbeat = Instant::now();
        state.is_held = false;
        if state.trouble.take().is_some() {
            drop(state);
            tracing::info!("frames are flowing");
        }
    }

    pub fn show(&self, picture: Rgb) {
        let mut state = self.state();
        state.picture = Some(Arc::new(picture));
        state.pictures += 1;
        self.has_picture.notify_all();
    }

    /// The picture and its number, once that is above `after`.
    pub fn next_picture(&self, after: u64, patience: Duration) -> Option<(Arc<Rgb>, u64)> {
        let waited = self.has_picture.wait_timeout_while(self.state(), patience, |state| state.pictures <= after);
        let state = waited.unwrap_or_else(PoisonError::into_inner).0;
        state.picture.clone().filter(|_| state.pictures > after).map(|picture| (picture, state.pictures))
    }
}
