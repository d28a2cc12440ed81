//! Records how the crate was built, for `rnbpg --version` and benchmark reports.

use std::env;
use std::process::Command;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    record_build();
}

/// Sets `RNBPG_COMPILER` and `RNBPG_TARGET`, which `env!` reads.
fn record_build() {
    let compiler = env::var_os("RUSTC")
        .and_then(|rustc| Command::new(rustc).arg("--version").output().ok())
        .and_then(|output| String::from_utf8(output.stdout).ok())
        .unwrap_or_else(|| "an unknown rustc".into());
    println!("cargo::rustc-env=RNBPG_COMPILER={}", compiler.trim());
    println!("cargo::rustc-env=RNBPG_TARGET={}", env::var("TARGET").unwrap_or_default());
}
