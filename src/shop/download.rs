//! Fetches pictures over HTTP and HTTPS into a cache, within limits on size, time and rate.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Context, Result, anyhow, bail, ensure};
use fitroom_capture::staged;
use reqwest::StatusCode;
use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use reqwest::header::{ACCEPT, ETAG, IF_MODIFIED_SINCE, IF_NONE_MATCH, LAST_MODIFIED, LOCATION, RETRY_AFTER};
use sha2::{Digest, Sha256};
use url::{Host, Url};

use crate::parallel::lock;

const LARGEST_BYTES: usize = 30 << 20;
const CONNECTING: Duration = Duration::from_secs(10);
const SILENCE: Duration = Duration::from_secs(15);
const LONGEST: Duration = Duration::from_secs(60);
/// Between two requests to one host.
const SPACING: Duration = Duration::from_millis(100);
const TRIES: u32 = 3;
/// The wait before the second try. It doubles, unless the server names one.
const BACK_OFF: Duration = Duration::from_millis(500);
const LONGEST_BACK_OFF: Duration = Duration::from_secs(30);
const MOST_REDIRECTS: usize = 5;
/// A host that has not answered for this many pictures in a row is left alone for the rest of the run.
const MOST_SILENT_PICTURES: usize = 3;
/// After this a cached picture is checked with its server, and after the second, unasked for, it is deleted.
const FRESH: Duration = Duration::from_secs(86_400);
const STALE: Duration = Duration::from_secs(90 * 86_400);
/// So that a server which offers several formats sends one that can be read.
const FORMATS: &str = "image/jpeg, image/png, image/webp";
const PRIVATE: &str = "it is a private address, which a feed from the console may not name";

/// IANA's special-purpose IPv4 blocks, with multicast and the reserved rest.
const SPECIAL_BLOCKS: [([u8; 4], u32); 14] = [
    ([0, 0, 0, 0], 8),
    ([10, 0, 0, 0], 8),
    ([100, 64, 0, 0], 10),
    ([127, 0, 0, 0], 8),
    ([169, 254, 0, 0], 16),
    ([172, 16, 0, 0], 12),
    ([192, 0, 0, 0], 24),
    ([192, 0, 2, 0], 24),
    ([192, 88, 99, 0], 24),
    ([192, 168, 0, 0], 16),
    ([198, 18, 0, 0], 15),
    ([198, 51, 100, 0], 24),
    ([203, 0, 113, 0], 24),
    ([224, 0, 0, 0], 3),
];

fn is_public(address: IpAddr) -> bool {
    match address {
        IpAddr::V4(address) => {
            let is_in = |&(start, bits): &([u8; 4], u32)| {
                (address.to_bits() ^ Ipv4Addr::from(start).to_bits()) >> (32 - bits) == 0
            };
            !SPECIAL_BLOCKS.iter().any(is_in)
        }
        // Global unicast, less the blocks that tunnel to IPv4 or serve documentation.
        IpAddr::V6(address) => match address.segments() {
            [0x2001, 0..0x200 | 0xdb8, ..] | [0x2002, ..] => false,
            [first, ..] => (0x2000..0x3fff).contains(&first),
        },
    }
}

/// Gives the connection only addresses that it has checked, so a name cannot change its answer in between.
struct PublicNames;

impl Resolve for PublicNames {
    fn resolve(&self, name: Name) -> Resolving {
        let look_up = move || -> Result<Addrs> {
            let found: Vec<SocketAddr> = (name.as_str(), 0).to_socket_addrs()?.collect();
            ensure!(found.iter().all(|own| is_public(own.ip())), PRIVATE);
            Ok(Box::new(found.into_iter()))
        };
        Box::pin(async move { Ok(tokio::task::spawn_blocking(look_up).await??) })
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    Anywhere,
    PublicOnly,
}

#[derive(Default)]
struct HostState {
    next_turn: Option<Instant>,
    silent_pictures: usize,
}

/// What one try came to.
enum Answer {
    /// With its ETag and its date, a line each.
    Picture(Vec<u8>, String),
    Unchanged,
    /// With the wait that the server asks for.
    Busy(StatusCode, Option<Duration>),
}

pub struct Downloader {
    cache: PathBuf,
    reach: Reach,
    client: reqwest::Client,
    runtime: tokio::runtime::Runtime,
    hosts: Mutex<HashMap<String, HostState>>,
}

/// What a command fetched from a private name is not for the console to see, so each reach has files of its own.
pub fn cached_path(cache: &Path, address: &Url, reach: Reach) -> PathBuf {
    cache.join(format!("{:x}", Sha256::new_with_prefix([reach as u8]).chain_update(address.as_str()).finalize()))
}

fn age(path: &Path) -> Option<Duration> {
    Some(path.metadata().ok()?.modified().ok()?.elapsed().unwrap_or_default())
}

/// Deletes what no import has asked for in a long time. A failure costs only disk space.
pub fn prune(cache: &Path) {
    for path in std::fs::read_dir(cache).into_iter().flatten().flatten().map(|entry| entry.path()) {
        if age(&path.with_extension("")).is_none_or(|age| age > STALE) && age(&path) > Some(FRESH) {
            let _ = std::fs::remove_file(path);
        }
    }
}

impl Downloader {
    pub fn new(cache: PathBuf, reach: Reach) -> Result<Self> {
        let mut client = reqwest::Client::builder()
            .user_agent(concat!("fitroom/", env!("CARGO_PKG_VERSION")))
            .redirect(reqwest::redirect::Policy::none())
            .connect_timeout(CONNECTING)
            .read_timeout(SILENCE)
            .timeout(LONGEST);
        if reach == Reach::PublicOnly {
            // A proxy would look the name up itself, unchecked.
            client = client.no_proxy().dns_resolver(Arc::new(PublicNames));
        }
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        Ok(Self { cache, reach, client: client.build()?, runtime, hosts: Mutex::default() })
    }

    fn with_host<T>(&self, address: &Url, work: impl FnOnce(&mut HostState) -> T) -> T {
        work(lock(&self.hosts).entry(address.authority().to_owned()).or_default())
    }

    fn check(&self, address: &Url) -> Result<()> {
        ensure!(["http", "https"].contains(&address.scheme()), "it leads to no web address");
        let is_private = match address.host() {
            Some(Host::Ipv4(own)) => !is_public(own.into()),
            Some(Host::Ipv6(own)) => !is_public(own.into()),
            _ => false,
        };
        ensure!(self.reach == Reach::Anywhere || !is_private, PRIVATE);
        Ok(())
    }

    fn wait_for_turn(&self, address: &Url) -> Result<()> {
        let turn = self.with_host(address, |host| {
            let turn = host.next_turn.map_or_else(Instant::now, |next| next.max(Instant::now()));
            host.next_turn = Some(turn + SPACING);
            turn
        });
        crate::stop::sleep(turn.saturating_duration_since(Instant::now()))
    }

    async fn answer(mut response: reqwest::Response) -> Result<Answer> {
        let header = |name| response.headers().get(name).and_then(|value| value.to_str().ok()).unwrap_or_default();
        let status = response.status();
        if status == StatusCode::NOT_MODIFIED {
            return Ok(Answer::Unchanged);
        }
        if status.is_server_error() || [StatusCode::TOO_MANY_REQUESTS, StatusCode::REQUEST_TIMEOUT].contains(&status) {
            return Ok(Answer::Busy(status, header(RETRY_AFTER).parse().ok().map(Duration::from_secs)));
        }
        ensure!(status == StatusCode::OK, "the server answers {status}");
        let too_large = || anyhow!("a picture can be {} MiB at most", LARGEST_BYTES >> 20);
        response
            .content_length()
            .filter(|&length| length > LARGEST_BYTES as u64)
            .map_or(Ok(()), |_| Err(too_large()))?;
        let validators = format!("{}\n{}", header(ETAG), header(LAST_MODIFIED));
        let mut bytes = Vec::new();
        while let Some(piece) = response.chunk().await? {
            crate::stop::check()?;
            bytes.extend(piece);
            ensure!(bytes.len() <= LARGEST_BYTES, too_large());
        }
        // An error page with the status 200 must not stay in the cache.
        ensure!(image::guess_format(&bytes).is_ok(), "the server sends something that is no picture");
        Ok(Answer::Picture(bytes, validators))
    }

    fn try_once(&self, address: &Url, validators: &str) -> Result<Answer> {
        let mut address = address.clone();
        for _ in 0..=MOST_REDIRECTS {
            self.check(&address)?;
            self.wait_for_turn(&address)?;
            let known = [IF_NONE_MATCH, IF_MODIFIED_SINCE]
                .into_iter()
                .zip(validators.lines())
                .filter(|(_, value)| !value.is_empty());
            let request = self.client.get(address.clone()).header(ACCEPT, FORMATS);
            let request = known.fold(request, |request, (name, value)| request.header(name, value));
            let response = self.runtime.block_on(async { request.send().await })?;
            match response.headers().get(LOCATION).filter(|_| response.status().is_redirection()) {
                Some(next) => {
                    address = address
                        .join(&String::from_utf8_lossy(next.as_bytes()))
                        .context("it is redirected to no address")?
                }
                None => return self.runtime.block_on(Self::answer(response)),
            }
        }
        bail!("it is redirected more than {MOST_REDIRECTS} times")
    }

    fn with_retries(&self, address: &Url, validators: &str) -> Result<Answer> {
        let is_given_up = self.with_host(address, |host| host.silent_pictures >= MOST_SILENT_PICTURES);
        ensure!(!is_given_up, "its server has stopped answering");
        let mut tried = 0;
        loop {
            tried += 1;
            let (cause, asked) = match self.try_once(address, validators) {
                Ok(Answer::Busy(status, asked)) => (anyhow!("the server answers {status}"), asked),
                Err(cause) if cause.root_cause().to_string() == PRIVATE => bail!(PRIVATE),
                Err(cause) if cause.is::<reqwest::Error>() => (cause, None),
                answered => {
                    self.with_host(address, |host| host.silent_pictures = 0);
                    return answered;
                }
            };
            if tried == TRIES {
                self.with_host(address, |host| host.silent_pictures += usize::from(cause.is::<reqwest::Error>()));
                bail!("{}", cause.root_cause());
            }
            crate::stop::sleep(asked.unwrap_or(BACK_OFF * (1 << (tried - 1))).min(LONGEST_BACK_OFF))?;
        }
    }

    /// The picture's file in the cache. With `must_check`, even a fresh one is checked with its server.
    pub fn fetch(&self, address: &Url, must_check: bool) -> Result<PathBuf> {
        self.check(address)?;
        let path = cached_path(&self.cache, address, self.reach);
        let cached = age(&path);
        if cached.is_some_and(|age| age < FRESH && !must_check) {
            return Ok(path);
        }
        let validators_path = path.with_extension("validators");
        let validators = cached.and_then(|_| std::fs::read_to_string(&validators_path).ok()).unwrap_or_default();
        match self.with_retries(address, &validators) {
            Ok(Answer::Picture(bytes, validators)) => {
                staged::write(&path, &bytes)?;
                staged::write(&validators_path, validators.as_bytes())?;
            }
            Ok(_) => std::fs::File::open(&path)?.set_modified(SystemTime::now())?,
            Err(_) if cached.is_some() && !crate::stop::requested() => {}
            Err(cause) => return Err(cause),
        }
        Ok(path)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_addresses_of_the_open_internet_are_public() {
        let is_public = |text: &str| super::is_public(text.parse().unwrap());
        let private = "0.0.0.0 10.1.2.3 100.100.0.1 127.8.8.8 169.254.1.1 172.31.255.255 192.168.0.9 224.0.0.1 255.255.255.255 \
                       :: ::1 ::ffff:127.0.0.1 64:ff9b::a00:1 2002:a00:1:: 2001::1 fc00::1 fe80::1 ff02::1";
        assert_eq!(private.split_whitespace().find(|text| is_public(text)), None);
        assert!(["9.255.255.255", "11.0.0.0", "172.32.0.0", "223.255.255.255", "2a00::1"].into_iter().all(is_public));
    }
}
