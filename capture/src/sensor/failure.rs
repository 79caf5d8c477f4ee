//! Why a driver ended.

/// Why a driver stopped.
#[derive(Debug, serde::Serialize, serde::Deserialize)]
pub(super) enum Failure {
    /// Trying again cannot help.
    Lasting(String),
    Passing(String),
}

/// A library's error with its causes, which hold the loader's own words.
pub(super) fn explain(error: &dyn std::error::Error) -> String {
    error.source().map_or_else(|| error.to_string(), explain)
}
