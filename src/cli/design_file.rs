//! The flags that select a design.

use clap::Args;
use shotcrete::Design;
use std::path::PathBuf;

#[derive(Args)]
pub struct DesignFile {
    /// The design file; see `shotcrete init` [default: example values]
    #[arg(long, value_name = "FILE")]
    pub design: Option<PathBuf>,
}

impl DesignFile {
    pub fn read(&self) -> shotcrete::Result<Design> {
        self.design.as_ref().map_or_else(|| Ok(Design::default()), Design::read)
    }
}

/// For a job on one panel, which needs one set of values.
#[derive(Args)]
pub struct ZonedDesign {
    #[command(flatten)]
    pub file: DesignFile,
    /// Take the values of the design's zone of this name
    #[arg(long, value_name = "NAME")]
    zone: Option<String>,
}

impl ZonedDesign {
    pub fn read(&self) -> shotcrete::Result<Design> {
        self.select_zone(self.file.read()?)
    }

    pub fn select_zone(&self, design: Design) -> shotcrete::Result<Design> {
        self.zone.as_ref().map_or_else(|| Ok(design.clone()), |name| design.zone(name))
    }
}
