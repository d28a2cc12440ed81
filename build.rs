//! Records how the crate was built, for `rnbpg --version` and benchmark reports, links a CBLAS, and
//! writes the C header.

use std::env;
use std::process::Command;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    record_build();
    #[cfg(feature = "blas")]
    link_blas();
    #[cfg(feature = "capi")]
    write_header();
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

/// Links the libraries named in `RNBPG_BLAS_LIBS`, such as `mkl_rt` or `blis`, or else OpenBLAS.
/// `RNBPG_BLAS_DIR` is a folder to look in.
#[cfg(feature = "blas")]
fn link_blas() {
    println!("cargo::rerun-if-env-changed=RNBPG_BLAS_LIBS");
    println!("cargo::rerun-if-env-changed=RNBPG_BLAS_DIR");
    if let Ok(folder) = env::var("RNBPG_BLAS_DIR") {
        println!("cargo::rustc-link-search=native={folder}");
    }
    let libraries = env::var("RNBPG_BLAS_LIBS").unwrap_or_else(|_| "openblas".into());
    for library in libraries.split([',', ' ']).filter(|name| !name.is_empty()) {
        println!("cargo::rustc-link-lib={library}");
    }
}

/// Writes `rnbpg.h`, and sets `RNBPG_HEADER` to its path, which CMake reads in cargo's messages.
#[cfg(feature = "capi")]
fn write_header() {
    const CONFIG: &str = "capi/cbindgen.toml";
    println!("cargo::rerun-if-changed={CONFIG}");
    println!("cargo::rerun-if-changed=src/ffi");
    let variable = |name: &str| env::var(name).expect("a variable that cargo sets");
    let mut config = cbindgen::Config::from_file(CONFIG).expect("a valid cbindgen.toml");
    let mut defines = format!("\n#define RNBPG_VERSION \"{}\"", variable("CARGO_PKG_VERSION"));
    for part in ["MAJOR", "MINOR", "PATCH"] {
        let number = variable(&format!("CARGO_PKG_VERSION_{part}"));
        defines += &format!("\n#define RNBPG_VERSION_{part} {number}");
    }
    config.after_includes = Some(defines + &config.after_includes.unwrap_or_default());
    let header = std::path::Path::new(&variable("OUT_DIR")).join("rnbpg.h");
    let builder = cbindgen::Builder::new().with_config(config).with_src("src/ffi/mod.rs");
    builder.generate().expect("sources that cbindgen understands").write_to_file(&header);
    println!("cargo::rustc-env=RNBPG_HEADER={}", header.display());
}
