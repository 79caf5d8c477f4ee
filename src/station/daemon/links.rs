//! Shoppers' photos and reports. They are in memory only, behind links that cannot be guessed and that expire.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::parallel::lock;
use base64::Engine;

/// Past this the oldest link goes early.
const MOST_BYTES: usize = 64 << 20;

/// 192 bits from a cryptographic generator, in letters that suit a URL.
pub fn secret() -> String {
    base64::engine::general_purpose::URL_SAFE_NO_PAD.encode(rand::random::<[u8; 24]>())
}

struct Link {
    secret: String,
    media_type: &'static str,
    bytes: Vec<u8>,
    made: Instant,
}

pub struct Links {
    pub base_url: String,
    lifetime: Duration,
    links: Mutex<VecDeque<Link>>,
}

impl Links {
    pub fn new(base_url: String, lifetime: Duration) -> Self {
        Self { base_url, lifetime, links: Mutex::default() }
    }

    /// Returns its address.
    pub fn add(&self, media_type: &'static str, bytes: Vec<u8>) -> String {
        let mut links = lock(&self.links);
        let secret = secret();
        while !links.is_empty() && links.iter().map(|link| link.bytes.len()).sum::<usize>() + bytes.len() > MOST_BYTES {
            links.pop_front();
        }
        links.push_back(Link { secret: secret.clone(), media_type, bytes, made: Instant::now() });
        format!("{}/s/{secret}", self.base_url)
    }

    /// Drops those that have expired, and counts the rest.
    pub fn expire(&self) -> usize {
        let mut links = lock(&self.links);
        links.retain(|link| link.made.elapsed() < self.lifetime);
        links.len()
    }

    pub fn get(&self, secret: &str) -> Option<(&'static str, Vec<u8>)> {
        self.expire();
        lock(&self.links)
            .iter()
            .find(|link| is_same(&link.secret, secret))
            .map(|link| (link.media_type, link.bytes.clone()))
    }

    pub fn clear(&self) {
        lock(&self.links).clear();
    }
}

/// Hashes are compared, so the time taken says nothing of the secret.
pub fn is_same(secret: &str, given: &str) -> bool {
    use sha2::{Digest, Sha256};
    Sha256::digest(secret) == Sha256::digest(given)
}
