//! The library's front door: the main jobs of the command line, each as one call.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use fitroom_capture::source::SourceSpec;
use fitroom_capture::tracking::{DEFAULT_KEY_RATE_HZ, Tracker};
use fitroom_db::{Garment, Grade, Kind, Store, Verdict, WhenTaken};

use crate::body::shape::Model;
use crate::body::tape::{Measurement, measure};
use crate::booth::{Booth, MeasuredScan, fit_and_assess};
use crate::mesh::axes::Hints;
use crate::mirror::pipeline::{Pace, Pipeline, PipelineSettings, Report, Shown, load_outfit};
use crate::scan::Scan;
use crate::studio::outfit_from_file;
use crate::wardrobe::{self, Footage};

/// A store of garments, with the models that work on it.
///
/// Frames come from a [`SourceSpec`], which names a video, a recording, a folder of pictures or a sensor. For a Kinect,
/// set its `driver` to the path of the `fitroom` program, which runs the sensor's driver.
pub struct Fitroom {
    store: Store,
    assets: PathBuf,
}

impl Fitroom {
    /// Opens the store in the folder `data`, and makes one if there is none. `assets` is the folder that
    /// `fitroom assets install` filled.
    pub fn open(data: impl AsRef<Path>, assets: impl Into<PathBuf>) -> Result<Self> {
        Ok(Self { store: Store::open(data.as_ref())?, assets: assets.into() })
    }

    /// The store, for listing, labelling and removing garments.
    pub fn store(&self) -> &Store {
        &self.store
    }

    /// Cuts a garment out of a shop's photos, the front first, and stores it. Without a `kind`, that is guessed.
    ///
    /// It fails, and stores nothing, if the name is taken or the verdict is [`Grade::Bad`].
    pub fn add_photos(&self, name: &str, photos: &[PathBuf], kind: Option<Kind>) -> Result<Verdict> {
        ensure!(!photos.is_empty(), "{name}: a garment needs at least one photo");
        self.add(name, || wardrobe::from_any_photos(&self.store, &self.assets, photos, kind, &mut |_, _, _| {}))
    }

    /// As [`add_photos`](Self::add_photos), from a clip of a model who wears the garment.
    pub fn add_clip(&self, name: &str, source: &SourceSpec, kind: Option<Kind>) -> Result<Verdict> {
        let clips = [Footage { source: source.clone(), matte: None }];
        self.add(name, || wardrobe::from_clips(&self.store, &mut self.tracker()?, &clips, kind, &mut |_, _, _| {}))
    }

    /// Dresses the person in a source in stored garments, innermost first, and hands each frame to `show`.
    ///
    /// No frame is dropped, and the pixels are the same on every run. An error from `show` ends the run. For a live
    /// mirror, start a [`Pipeline`] with [`Pace::Live`].
    pub fn dress(
        &self,
        source: &SourceSpec,
        garments: &[&str],
        mut show: impl FnMut(&Shown) -> Result<()>,
    ) -> Result<Report> {
        let outfit = load_outfit(&self.store, garments)?;
        let pipeline = Pipeline::start(source, self.tracker()?, outfit, PipelineSettings::new(Pace::Replay))?;
        pipeline.run(|_, shown| shown.map_or(Ok(()), |shown| show(shown)).map(|()| true))
    }

    /// Scans a person who turns once before a depth sensor, then rigs and measures them.
    ///
    /// A scan that cannot be trusted has no measurements, and [`MeasuredScan::problems`] says why.
    pub fn scan(&self, source: &SourceSpec) -> Result<(Scan, MeasuredScan)> {
        let model = self.body_model()?;
        let mut scan = Booth::default().scan(source, &mut |_, _| {})?.scan;
        let measured = fit_and_assess(&mut scan, &model, Some(&self.assets), Default::default())?;
        Ok((scan, measured))
    }

    /// Measures the body in a mesh file, whatever its units and axes. Each measurement comes with its name.
    pub fn measure(&self, mesh: impl AsRef<Path>) -> Result<Vec<(&'static str, Measurement)>> {
        let path = mesh.as_ref();
        let outfit = outfit_from_file(path, Hints::default(), || self.body_model(), &mut |_| {})?;
        measure(&outfit.body).with_context(|| path.display().to_string())
    }

    fn add(&self, name: &str, make: impl FnOnce() -> Result<Garment>) -> Result<Verdict> {
        self.store.check_name(name, WhenTaken::Refuse)?;
        let garment = make()?;
        let verdict = garment.sheets.verdict().cloned().unwrap_or_default();
        ensure!(verdict.grade != Grade::Bad, "{name}: refused, since {}", verdict.reasons.join("; "));
        self.store.save(name, &garment, WhenTaken::Refuse)?;
        Ok(verdict)
    }

    fn tracker(&self) -> Result<Tracker> {
        Ok(Tracker::new(&self.assets, DEFAULT_KEY_RATE_HZ)?)
    }

    fn body_model(&self) -> Result<Model> {
        Model::installed(&self.assets)
    }
}
