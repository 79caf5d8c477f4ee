//! A folder or an S3 bucket, read and written whole objects at a time.

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::local::LocalFileSystem;
use object_store::prefix::PrefixStore;
use object_store::{ClientOptions, Error, ObjectStore, PutMode, RetryConfig, UpdateVersion, WriteMultipart};
use tokio::runtime::Runtime;

/// Each piece has its own time limit, so a slow line works and a dead one is noticed.
const PIECE_BYTES: u64 = 8 << 20;
const LARGEST_READ_BYTES: u64 = 64 << 20;
const LOCK_FILE: &str = ".lock";

pub struct Shelf {
    objects: Box<dyn ObjectStore>,
    runtime: Runtime,
    /// The same however its address was spelled.
    pub identity: String,
}

fn bucket(address: &str, endpoint: Option<&str>) -> Result<Box<dyn ObjectStore>> {
    let (name, prefix) = address.split_once('/').unwrap_or((address, ""));
    let mut builder = AmazonS3Builder::from_env().with_bucket_name(name);
    builder = endpoint.into_iter().fold(builder, |builder, endpoint| builder.with_endpoint(endpoint));
    let is_plain =
        builder.get_config_value(&AmazonS3ConfigKey::Endpoint).is_some_and(|endpoint| endpoint.starts_with("http://"));
    // With no key the library would ask a cloud's metadata service for one. A shop has none.
    let is_anonymous = builder.get_config_value(&AmazonS3ConfigKey::AccessKeyId).is_none();
    let client = ClientOptions::new().with_allow_http(is_plain).with_timeout(Duration::from_secs(120));
    let retry = RetryConfig { max_retries: 3, retry_timeout: Duration::from_secs(30), ..RetryConfig::default() };
    let bucket = builder.with_client_options(client).with_retry(retry).with_skip_signature(is_anonymous).build()?;
    Ok(Box::new(PrefixStore::new(bucket, prefix)))
}

impl Shelf {
    /// `address` is `s3://BUCKET/PREFIX` or a folder, which is made if `is_for_writing`.
    pub fn open(address: &str, endpoint: Option<&str>, is_for_writing: bool) -> Result<Self> {
        let (objects, identity): (Box<dyn ObjectStore>, _) =
            match address.split_once("://").unwrap_or(("file", address)) {
                ("s3", rest) => (bucket(rest, endpoint)?, address.trim_end_matches('/').to_owned()),
                ("file", folder) => {
                    is_for_writing.then(|| std::fs::create_dir_all(folder)).transpose()?;
                    let folder = Path::new(folder).canonicalize().context("cannot open the folder")?;
                    (Box::new(LocalFileSystem::new_with_prefix(&folder)?), folder.display().to_string())
                }
                _ => bail!("a catalogue is a folder or s3://BUCKET/PREFIX; name an S3 server with --endpoint"),
            };
        Ok(Self { objects, identity, runtime: tokio::runtime::Builder::new_current_thread().enable_all().build()? })
    }

    pub fn size_bytes(&self, name: &str) -> Result<Option<u64>> {
        match self.runtime.block_on(self.objects.head(&name.into())) {
            Err(Error::NotFound { .. }) => Ok(None),
            found => Ok(Some(found?.size)),
        }
    }

    /// A small object, and the version that [`Shelf::replace`] needs.
    pub fn read(&self, name: &str) -> Result<Option<(Vec<u8>, UpdateVersion)>> {
        let found = match self.runtime.block_on(self.objects.get(&name.into())) {
            Err(Error::NotFound { .. }) => return Ok(None),
            found => found?,
        };
        ensure!(found.meta.size <= LARGEST_READ_BYTES, "{name} can be {} MiB at most", LARGEST_READ_BYTES >> 20);
        let version = UpdateVersion { e_tag: found.meta.e_tag.clone(), version: found.meta.version.clone() };
        Ok(Some((self.runtime.block_on(found.bytes())?.into(), version)))
    }

    /// A folder has no conditional writes, so there pushes take turns, for as long as the returned file is open.
    pub(super) fn take_turn(&self) -> Result<Option<File>> {
        if self.identity.starts_with("s3://") {
            return Ok(None);
        }
        let file = File::options().create(true).append(true).open(Path::new(&self.identity).join(LOCK_FILE))?;
        // Some network disks have no locks.
        file.lock()
            .unwrap_or_else(|cause| tracing::warn!(%cause, "this folder cannot be locked, so push one at a time"));
        Ok(Some(file))
    }

    /// False if the object has changed since it was read, where the server can tell.
    pub(super) fn try_replace(&self, name: &str, bytes: Vec<u8>, read: Option<UpdateVersion>) -> Result<bool> {
        ensure!(bytes.len() as u64 <= LARGEST_READ_BYTES, "{name} can be {} MiB at most", LARGEST_READ_BYTES >> 20);
        let put = |mode: PutMode| {
            self.runtime.block_on(self.objects.put_opts(&name.into(), bytes.clone().into(), mode.into()))
        };
        let is_on_s3 = self.identity.starts_with("s3://");
        match put(read.map_or(PutMode::Create, PutMode::Update)) {
            Err(Error::Precondition { .. } | Error::AlreadyExists { .. }) => return Ok(false),
            Err(_) if !is_on_s3 => put(PutMode::Overwrite)?,
            // The library gives the status only as text.
            Err(cause) if cause.to_string().contains("501 Not Implemented") => {
                tracing::warn!("this server has no conditional writes, so push one at a time");
                put(PutMode::Overwrite)?
            }
            written => written?,
        };
        Ok(true)
    }

    /// Fails if the object has changed since it was read, where the server can tell.
    pub fn replace(&self, name: &str, bytes: Vec<u8>, read: Option<UpdateVersion>) -> Result<()> {
        ensure!(self.try_replace(name, bytes, read)?, "another station pushed at the same time; push again");
        Ok(())
    }

    pub fn upload(&self, name: &str, path: &Path) -> Result<()> {
        self.runtime.block_on(async {
            let mut file = File::open(path)?;
            let mut piece = Vec::new();
            let mut writer = WriteMultipart::new(self.objects.put_multipart(&name.into()).await?);
            while (&mut file).take(PIECE_BYTES).read_to_end(&mut piece)? > 0 {
                crate::stop::check()?;
                writer.wait_for_capacity(2).await?;
                writer.write(&std::mem::take(&mut piece));
            }
            Ok(writer.finish().await.map(drop)?)
        })
    }

    pub fn download(&self, name: &str, size_bytes: u64, path: &Path) -> Result<()> {
        let mut file = File::create(path)?;
        for start in (0..size_bytes).step_by(PIECE_BYTES as usize) {
            crate::stop::check()?;
            file.write_all(
                &self
                    .runtime
                    .block_on(self.objects.get_range(&name.into(), start..(start + PIECE_BYTES).min(size_bytes)))?,
            )?;
        }
        Ok(())
    }

    pub fn delete(&self, name: &str) -> Result<()> {
        Ok(self.runtime.block_on(self.objects.delete(&name.into()))?)
    }
}
