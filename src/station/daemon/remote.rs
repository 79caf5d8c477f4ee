//! The secret by which a shopper's phone steers the mirror. It lasts for one visit.

use std::sync::Mutex;

use super::links::{is_same, secret};
use crate::parallel::lock;

struct Session {
    secret: String,
    /// Whether a phone has opened the page since the screen last asked.
    has_news: bool,
}

#[derive(Default)]
pub struct Remote(Mutex<Option<Session>>);

impl Remote {
    /// The path of this visit's page.
    pub fn path(&self) -> String {
        format!("/r/{}", lock(&self.0).get_or_insert_with(|| Session { secret: secret(), has_news: false }).secret)
    }

    pub fn end(&self) {
        *lock(&self.0) = None;
    }

    /// Runs `work` if the secret is this visit's. The visit cannot end meanwhile, so nothing reaches the next shopper.
    pub fn during<T>(&self, given: &str, work: impl FnOnce() -> T) -> Option<T> {
        lock(&self.0).as_ref().filter(|own| is_same(&own.secret, given)).map(|_| work())
    }

    /// As a phone opens the page. False if the secret is not this visit's.
    pub fn greet(&self, given: &str) -> bool {
        lock(&self.0).as_mut().filter(|own| is_same(&own.secret, given)).map(|own| own.has_news = true).is_some()
    }

    /// Whether a phone has come, so that the code can leave the screen before anyone else scans it.
    pub fn take_news(&self) -> bool {
        lock(&self.0).as_mut().is_some_and(|own| std::mem::take(&mut own.has_news))
    }
}
