//! HTTPS from a certificate and a key that are read again whenever their files change.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result, anyhow, bail, ensure};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};

use crate::parallel::lock;
use crate::station::daemon::config::Web;

/// Of a file: its inode, and when that last changed. A renewal may write it anew, or point a link elsewhere.
type Stamp = Option<(u64, i64, i64)>;

pub struct Certificate {
    /// The chain's and the key's.
    paths: [PathBuf; 2],
    loaded: Mutex<([Stamp; 2], TlsAcceptor)>,
}

fn stamps(paths: &[PathBuf; 2]) -> [Stamp; 2] {
    paths.each_ref().map(|path| path.metadata().ok().map(|file| (file.ino(), file.ctime(), file.ctime_nsec())))
}

fn pem(path: &Path) -> Result<String> {
    Ok(fitroom_capture::text::read(path)?)
}

fn load([chain_path, key_path]: &[PathBuf; 2]) -> Result<TlsAcceptor> {
    let chain: Vec<_> =
        CertificateDer::pem_slice_iter(pem(chain_path)?.as_bytes()).collect::<Result<_, _>>().unwrap_or_default();
    ensure!(!chain.is_empty(), "{}: it holds no certificate in PEM", chain_path.display());
    let key = PrivateKeyDer::from_pem_slice(pem(key_path)?.as_bytes())
        .map_err(|_| anyhow!("{}: it holds no private key in PEM, or that has a password", key_path.display()))?;
    #[allow(deprecated, reason = "ring has no post-quantum key exchange, but the S3 client builds it already")]
    let provider = Arc::new(tokio_rustls::rustls::crypto::ring::default_provider());
    let builder = ServerConfig::builder_with_provider(provider).with_safe_default_protocol_versions()?;
    let config = builder.with_no_client_auth().with_single_cert(chain, key);
    Ok(Arc::new(config.with_context(|| format!("{} cannot serve with {}", chain_path.display(), key_path.display()))?)
        .into())
}

impl Certificate {
    /// `None` for plain HTTP.
    pub fn of(web: &Web) -> Result<Option<Self>> {
        let paths = match (&web.certificate, &web.key) {
            (Some(chain), Some(key)) => [chain.clone(), key.clone()],
            (None, None) => return Ok(None),
            _ => bail!("HTTPS needs both web.certificate and web.key"),
        };
        Ok(Some(Self { loaded: Mutex::new((stamps(&paths), load(&paths)?)), paths }))
    }

    /// A renewal that cannot be used, as while only one of its files is written, leaves the last good one.
    pub fn acceptor(&self) -> TlsAcceptor {
        let (known, acceptor) = &mut *lock(&self.loaded);
        let now = stamps(&self.paths);
        if std::mem::replace(known, now) != now {
            match load(&self.paths) {
                Ok(renewed) => {
                    *acceptor = renewed;
                    tracing::info!("the renewed certificate is in use");
                }
                Err(cause) => tracing::warn!(cause = format!("{cause:#}"), "the earlier certificate stays in use"),
            }
        }
        acceptor.clone()
    }
}
