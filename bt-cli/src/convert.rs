//! `pleach convert`: any tree file as one file of version 4 XML.

use std::path::PathBuf;

use pleach::Registry;

use crate::load::ReadArgs;
use crate::replace::replace;
use crate::terminal::{self, Outcome, Output};

#[derive(clap::Args)]
pub struct Args {
    /// A BehaviorTree.CPP XML or FastBTree JSON file
    file: PathBuf,
    /// The file to write, which may be the one that is read [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    read: ReadArgs,
}

pub fn run(args: &Args) -> Outcome {
    let tree = args.read.loader().load(&args.file)?;
    terminal::show(&tree.warnings);
    let xml = pleach::to_xml(&tree, &Registry::<()>::new())?;
    if let Some(path) = &args.output {
        return replace(path, xml.as_bytes());
    }
    let mut out = Output::open();
    write!(out, "{xml}")?;
    out.flush()
}
