//! The `vigil` command.

mod server;

fn main() -> std::process::ExitCode {
    vigil_dds::command::run(server::serve)
}
