//! The `--report` option.

use std::io::Write;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use clap::Args;
use fitroom_capture::staged;
use serde_json::Value;

use crate::system::peak_memory_mb;

#[derive(Args)]
#[command(next_help_heading = None)]
pub struct ReportOption {
    /// Write frame counts, times and quality figures to FILE as JSON
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
}

/// A report file that is known to be writable, waiting for its figures.
pub struct PendingReport {
    file: Option<staged::File>,
    started: Instant,
}

impl ReportOption {
    pub fn is_wanted(&self) -> bool {
        self.report.is_some()
    }

    pub fn begin(&self) -> Result<PendingReport> {
        Ok(PendingReport {
            file: self.report.as_deref().map(staged::File::create).transpose()?,
            started: Instant::now(),
        })
    }
}

impl PendingReport {
    pub fn write(self, mut figures: Value) -> Result<()> {
        let Some(mut file) = self.file else { return Ok(()) };
        figures["elapsed_s"] = (self.started.elapsed().as_millis() as f64 / 1000.0).into();
        figures["peak_memory_mb"] = peak_memory_mb().into();
        writeln!(file, "{figures:#}")?;
        Ok(file.commit()?)
    }
}
