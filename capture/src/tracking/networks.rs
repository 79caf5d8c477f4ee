//! Loads and runs ONNX models.

use std::fmt::Display;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use ort::environment::Environment;
use ort::session::Session;
use ort::value::TensorRef;

use crate::{Error, Result};

pub const RUNTIME_FILE: &str = "libonnxruntime.so.1.24.4";
/// The detector, the landmark network, and the last layers of its mask branch.
pub const MODEL_FILES: [&str; 3] = ["pose_detection.onnx", "pose_landmarks.onnx", "pose_mask.onnx"];

/// An ONNX model with one input.
pub struct Network(Session);

/// Whether a network's input has the same size in every run, so that its memory can be planned once.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sides {
    Fixed,
    Free,
}

pub struct Networks {
    pub detector: Network,
    pub landmarks: Network,
    pub mask: Network,
}

fn failed(cause: impl Display) -> Error {
    Error::Network(cause.to_string())
}

/// The runtime allows a process one environment, ever.
fn environment(runtime: &Path) -> Result<Environment> {
    static LOADED: Mutex<Option<Environment>> = Mutex::new(None);
    let mut loaded = LOADED.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(environment) = &*loaded {
        return Ok(environment.clone());
    }
    let builder = ort::init_from(std::path::absolute(runtime).map_err(failed)?).map_err(failed)?;
    Ok(loaded.insert(builder.with_telemetry(false).build().map_err(failed)?).clone())
}

impl Networks {
    pub fn load(assets: &Path) -> Result<Self> {
        let [detector, landmarks, mask] = MODEL_FILES;
        Ok(Self {
            detector: Network::open(assets, detector, Sides::Fixed)?,
            landmarks: Network::open(assets, landmarks, Sides::Fixed)?,
            mask: Network::open(assets, mask, Sides::Free)?,
        })
    }
}

impl Network {
    /// Loads a model from the assets. It runs on one thread that does not spin: the other core has other work.
    pub fn open(assets: &Path, file: &str, sides: Sides) -> Result<Self> {
        let path = assets.join(file);
        let runtime = assets.join(RUNTIME_FILE);
        if let Some(missing) = [&path, &runtime].into_iter().find(|path| !path.is_file()) {
            return Err(Error::MissingAsset(missing.display().to_string()));
        }
        let environment = environment(&runtime)?;
        let open = || -> ort::Result<Session> {
            Session::builder(&environment)?
                .with_intra_threads(1)?
                .with_intra_op_spinning(false)?
                .with_memory_pattern(sides == Sides::Fixed)?
                .commit_from_file(&path)
        };
        open().map(Network).map_err(|cause| failed(format!("{}: {cause}", path.display())))
    }

    /// Runs on one input and returns the named outputs, each checked to have the given length.
    pub fn run<const N: usize>(
        &mut self,
        shape: [usize; 4],
        input: &[f32],
        wanted: [(&str, usize); N],
    ) -> Result<[Vec<f32>; N]> {
        let tensor = TensorRef::from_array_view((shape, input)).map_err(failed)?;
        let outputs = self.0.run(ort::inputs![tensor]).map_err(failed)?;
        let mut values = [const { Vec::new() }; N];
        for (slot, (name, length)) in values.iter_mut().zip(wanted) {
            match outputs.get(name).and_then(|output| output.try_extract_tensor::<f32>().ok()) {
                Some((_, data)) if data.len() == length => *slot = data.to_vec(),
                _ => return Err(failed(format!("the model has no output `{name}` of {length} numbers"))),
            }
        }
        Ok(values)
    }
}

pub fn sigmoid(logit: f32) -> f32 {
    1.0 / (1.0 + (-logit.clamp(-40.0, 40.0)).exp())
}
