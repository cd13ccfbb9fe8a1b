//! The language server. `docs/lsp.md` describes its surface.
//!
//! One tokio thread carries messages and applies edits, always before a handler's first await, so
//! they take effect in order. Analysis runs on worker threads, over a snapshot that the next edit
//! cancels.

mod actions;
mod capabilities;
mod changes;
mod diagnostics;
mod disk;
mod document;
mod hints;
mod hover;
mod protocol;
mod repair;
mod reports;
mod session;
mod settle;
mod text;
mod transport;
mod uri;

use std::process::ExitCode;
use std::time::Duration;

use protocol::Backend;
use tower_lsp_server::{LspService, Server};

use crate::project::Settings;

/// So many that an edit never queues behind slow requests.
const CONCURRENT_HANDLERS: usize = 4096;
/// How long answers under way may take once the input has ended.
const LAST_ANSWERS: Duration = Duration::from_secs(2);

/// Serves one client on standard input and output.
pub fn serve(settings: Settings) -> std::io::Result<ExitCode> {
    // Whole files are analysed in the background, which must leave a core for requests.
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    _ = rayon::ThreadPoolBuilder::new().num_threads((cores - 1).max(1)).build_global();

    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build()?;
    let was_shut_down = runtime.block_on(async {
        let (service, socket) = LspService::build(|client| Backend::new(client, settings))
            .custom_method("pva/behavior", Backend::behavior)
            .custom_method("pva/diff", Backend::diff)
            .custom_method("pva/changes", Backend::changes)
            .custom_method("pva/doctor", Backend::doctor)
            .custom_method(transport::MALFORMED, Backend::malformed)
            .finish();
        let lifetime = service.inner().lifetime();
        let (input, checked_input) = tokio::io::duplex(1 << 20);
        let server = Server::new(checked_input, tokio::io::stdout(), socket);
        let forward = async {
            transport::forward_input(input, &lifetime.initialized).await;
            tokio::time::sleep(LAST_ANSWERS).await;
        };
        tokio::select! {
            () = server.concurrency_level(CONCURRENT_HANDLERS).serve(service) => {}
            () = forward => {}
            () = lifetime.client_died.notified() => {}
        }
        lifetime.finish()
    });
    runtime.shutdown_background();
    Ok(if was_shut_down { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
