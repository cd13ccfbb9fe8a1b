//! The log, which goes to standard error. Editors keep a server's standard error as its log.

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

/// `PVA_LOG` is a level such as `debug`, or a list such as `warn,pva::project=debug`.
pub fn start() -> Result<(), String> {
    let filter = match std::env::var("PVA_LOG") {
        Ok(text) if !text.is_empty() => parse(&text)?,
        _ => Targets::new().with_target("pva", Level::WARN),
    };
    let lines = tracing_subscriber::fmt::layer().with_writer(std::io::stderr).without_time();
    // A program that calls `run` may have a log of its own.
    _ = tracing_subscriber::registry()
        .with(filter)
        .with(lines.log_internal_errors(false))
        .try_init();
    Ok(())
}

fn parse(text: &str) -> Result<Targets, String> {
    // Any other word would be taken for a module's name, and silence the log.
    let is_known = |part: &str| {
        part.contains(['=', ':'])
            || part == "pva"
            || part.parse::<tracing::level_filters::LevelFilter>().is_ok()
    };
    let filter = text.parse().ok().filter(|_| text.split(',').all(is_known));
    filter.ok_or_else(|| {
        format!("PVA_LOG={text}: expected error, warn, info, debug, trace or MODULE=LEVEL")
    })
}
