//! The `eotvos` command.

fn main() -> std::process::ExitCode {
    eotvos::main()
}
