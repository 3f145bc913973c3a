//! The `vigil` command.

fn main() -> std::process::ExitCode {
    vigil_dds::command::run()
}
