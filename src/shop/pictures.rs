//! Finds the file of a photo that a feed names: under `--images`, beside the feed, or on the web.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use anyhow::{Context, Result, anyhow, ensure};
use url::Url;

use super::address::parts;
use super::download::{Downloader, Reach, cached_path};
use super::plan::ShopFacts;
use crate::parallel::lock;

/// Folders deeper than this under `--images` are not searched, which also ends a circle of links.
const DEEPEST: usize = 12;

/// A file's name without the size that Shopify or WordPress adds to a resized copy, as in `tee_2048x2048.jpg`.
fn without_size(name: &str) -> Option<String> {
    let (stem, extension) = name.rsplit_once('.')?;
    let (start, size) = stem.rsplit_once(['_', '-'])?;
    let (width, height) = size.split_once('x')?;
    let is_size = !width.is_empty() && width.bytes().chain(height.bytes()).all(|byte| byte.is_ascii_digit());
    is_size.then(|| format!("{start}.{extension}"))
}

/// Lets the largest resized copy stand for an original that is not there.
fn add_resized(files: &mut HashMap<String, Vec<PathBuf>>) {
    let originals = files.iter().filter_map(|(name, paths)| Some((without_size(name)?, paths.iter().min()?.clone())));
    let mut copies = Vec::from_iter(originals);
    copies.sort_by_cached_key(|(_, path)| {
        std::cmp::Reverse((path.metadata().map_or(0, |file| file.len()), path.clone()))
    });
    for (name, path) in copies {
        files.entry(name).or_insert(vec![path]);
    }
}

/// Each file under a folder, by its name in lower case.
fn index(folder: &Path, depth: usize, files: &mut HashMap<String, Vec<PathBuf>>) -> std::io::Result<()> {
    for entry in std::fs::read_dir(folder)?.flatten() {
        let path = entry.path();
        if path.is_file() {
            files.entry(entry.file_name().to_string_lossy().to_lowercase()).or_default().push(path);
        } else if depth < DEEPEST && !entry.file_name().as_encoded_bytes().starts_with(b".") {
            // A folder that cannot be read holds no picture for us.
            let _ = index(&path, depth + 1, files);
        }
    }
    Ok(())
}

pub enum Place {
    File(PathBuf),
    Web(Url),
}

/// The outcome for one address, which all workers share.
type Fetched = Arc<OnceLock<Result<PathBuf, String>>>;

pub struct Pictures {
    by_name: HashMap<String, Vec<PathBuf>>,
    feed_folder: PathBuf,
    facts: ShopFacts,
    media_folder: &'static str,
    cache: PathBuf,
    reach: Reach,
    must_check: bool,
    downloader: OnceLock<Result<Downloader, String>>,
    fetched: Mutex<HashMap<Url, Fetched>>,
}

/// Where a feed's pictures may be.
pub struct Whereabouts<'a> {
    pub feed: &'a Path,
    pub images: Option<&'a Path>,
    pub facts: &'a ShopFacts,
    pub media_folder: &'static str,
    pub cache: PathBuf,
}

impl Pictures {
    /// With `must_check`, cached pictures are checked with their servers however fresh they are.
    pub fn new(
        Whereabouts { feed, images, facts, media_folder, cache }: Whereabouts,
        must_check: bool,
    ) -> Result<Self> {
        let feed_folder = std::path::absolute(feed)?.parent().map(Path::to_owned).unwrap_or_default();
        let usual = Some(feed_folder.join("images")).filter(|folder| folder.is_dir());
        let mut by_name = HashMap::new();
        if let Some(folder) = images.or(usual.as_deref()) {
            index(folder, 0, &mut by_name).with_context(|| folder.display().to_string())?;
            add_resized(&mut by_name);
        }
        Ok(Self {
            by_name,
            feed_folder,
            facts: facts.clone(),
            media_folder,
            cache,
            reach: if crate::job::is_running() { Reach::PublicOnly } else { Reach::Anywhere },
            must_check,
            downloader: OnceLock::new(),
            fetched: Mutex::default(),
        })
    }

    /// Of the files with its name, the one whose folders agree the furthest with the address.
    fn by_name(&self, address: &str) -> Result<Option<PathBuf>> {
        let parts = parts(address);
        let Some(namesakes) = parts.last().and_then(|name| self.by_name.get(&name.to_lowercase())) else {
            return Ok(None);
        };
        let agreement = |path: &&PathBuf| {
            let pairs = path.iter().rev().zip(parts.iter().rev());
            pairs.take_while(|(own, part)| own.to_string_lossy().to_lowercase() == part.to_lowercase()).count()
        };
        let most = namesakes.iter().map(|path| agreement(&path)).max();
        let best = Vec::from_iter(namesakes.iter().filter(|path| Some(agreement(path)) == most));
        let size = |path: &PathBuf| path.metadata().map(|file| file.len()).ok();
        ensure!(
            best.iter().all(|path| size(path) == size(best[0])),
            "several different files under --images have its name"
        );
        Ok(best.into_iter().min().cloned())
    }

    pub fn locate(&self, address: &str) -> Result<Place> {
        let is_readable = |path: &PathBuf| crate::job::may_read(path) && path.is_file();
        let web = match address.strip_prefix("//") {
            Some(rest) => Url::parse(&format!("https://{rest}")).ok(),
            None => Url::parse(address).ok().filter(|own| ["http", "https"].contains(&own.scheme())),
        };
        let named =
            Some(self.feed_folder.join(address.replace('\\', "/"))).filter(|_| web.is_none()).filter(is_readable);
        if let Some(path) = named {
            return Ok(Place::File(path));
        }
        let at_site = || self.facts.address(&format!("{}{}", self.media_folder, address.trim_start_matches('/')));
        match self.by_name(address) {
            Ok(Some(path)) if is_readable(&path) => Ok(Place::File(path)),
            Err(cause) if web.is_none() => Err(cause),
            _ => web.or_else(at_site).map(Place::Web).context("there is no such picture; see --images and --site"),
        }
    }

    /// The picture's file if no download is needed.
    pub fn at_hand(&self, address: &str) -> Option<PathBuf> {
        match self.locate(address).ok()? {
            Place::File(path) => Some(path),
            Place::Web(address) => Some(cached_path(&self.cache, &address, self.reach)).filter(|path| path.is_file()),
        }
    }

    fn download(&self, address: &Url) -> Result<PathBuf, String> {
        let start = || Downloader::new(self.cache.clone(), self.reach).map_err(|cause| format!("{cause:#}"));
        let downloader = self.downloader.get_or_init(start).as_ref().map_err(String::clone)?;
        downloader.fetch(address, self.must_check).map_err(|cause| format!("{cause:#}"))
    }

    /// The picture's file. Each address is downloaded once in a run, whoever asks.
    pub fn fetch(&self, address: &str) -> Result<PathBuf> {
        let fetch = |place: Place| match place {
            Place::File(path) => Ok(path),
            Place::Web(address) => {
                let outcome = lock(&self.fetched).entry(address.clone()).or_default().clone();
                outcome.get_or_init(|| self.download(&address)).clone().map_err(|cause| anyhow!(cause))
            }
        };
        self.locate(address).and_then(fetch).with_context(|| format!("{address:.200}"))
    }
}
