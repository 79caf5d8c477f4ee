use std::path::{Path, PathBuf};

use super::{Source, SourceSpec};
use crate::{Error, Frame, Result, picture};

/// Pictures in natural order. Those whose names start with `depth` are depth, aligned with the others.
pub struct Folder {
    colour: Vec<PathBuf>,
    depth: Vec<PathBuf>,
    spec: SourceSpec,
    size: Option<(usize, usize)>,
    next: usize,
}

pub fn is_picture(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    ["png", "jpg", "jpeg", "webp", "bmp", "ppm", "pgm"].contains(&extension.as_str())
}

fn lower_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Sorts `frame2` before `frame10`.
fn natural_key(path: &Path) -> Vec<(usize, Vec<u8>)> {
    let name = lower_name(path);
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(|run| match run[0].is_ascii_digit() {
        true => {
            let digits: Vec<u8> = run.iter().copied().skip_while(|&digit| digit == b'0').collect();
            (digits.len(), digits)
        }
        false => (usize::MAX, run.to_vec()),
    })
    .collect()
}

impl Folder {
    pub fn open(spec: &SourceSpec) -> Result<Self> {
        let entries = std::fs::read_dir(&spec.name).map_err(|cause| Error::file(&spec.name, cause))?;
        let mut pictures: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
        pictures.retain(|path| is_picture(path) && !lower_name(path).starts_with('.'));
        pictures.sort_by_cached_key(|path| (natural_key(path), path.clone()));
        let (depth, colour): (Vec<_>, Vec<_>) =
            pictures.into_iter().partition(|path| lower_name(path).starts_with("depth"));
        if colour.is_empty() {
            return Err(Error::file(&spec.name, "the folder holds no PNG, JPEG, WebP or BMP colour pictures"));
        }
        if !depth.is_empty() && depth.len() != colour.len() {
            let cause = format!("the folder has {} colour pictures but {} depth pictures", colour.len(), depth.len());
            return Err(Error::file(&spec.name, cause));
        }
        Ok(Self { colour, depth, spec: spec.clone(), size: None, next: 0 })
    }
}

fn check_size(path: &Path, found: (usize, usize), wanted: (usize, usize)) -> Result<()> {
    if found == wanted {
        return Ok(());
    }
    Err(Error::file(path, format!("is {}x{}, but the first picture is {}x{}", found.0, found.1, wanted.0, wanted.1)))
}

impl Source for Folder {
    fn next_frame(&mut self) -> Result<Option<Frame>> {
        let index = self.next;
        let Some(path) = self.colour.get(index) else { return Ok(None) };
        let colour = picture::open_rgb(path)?;
        let size = *self.size.get_or_insert(colour.size());
        check_size(path, colour.size(), size)?;
        let mm_per_unit = 1000.0 / self.spec.depth_scale;
        let depth_mm = self.depth.get(index).map(|path| {
            let depth = picture::open_depth(path)?;
            check_size(path, depth.size(), size)?;
            Ok(depth.map(|units| (f32::from(units) * mm_per_unit + 0.5) as u16))
        });
        self.next += 1;
        Ok(Some(Frame { index, time_s: index as f64 / self.spec.folder_fps, colour, depth_mm: depth_mm.transpose()? }))
    }

    fn expected_frames(&self) -> Option<usize> {
        Some(self.colour.len())
    }
}
