//! Builds Cyclone DDS from a patched copy of its source.

mod check_bindings;
mod tree;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use anyhow::{Context, Result, ensure};

use tree::Tree;

fn main() -> Result<()> {
    for input in ["Cargo.toml", "build", "extension", "patches", "src/bindings.rs"] {
        println!("cargo::rerun-if-changed={input}");
    }
    println!("cargo::rerun-if-env-changed=CMAKE_TOOLCHAIN_FILE");

    let mut cyclone = Tree::read(&find_cyclone()?)?;
    for (name, patch) in Tree::read(Path::new("patches"))?.with_extension("patch") {
        cyclone
            .apply(patch)
            .with_context(|| format!("cyclone/patches/{} does not apply", name.display()))?;
    }

    let mut project = Tree::default();
    project.graft("cyclonedds", cyclone);
    project.graft("extension", Tree::read(Path::new("extension"))?);
    for script in ["CMakeLists.txt", "PrefixSymbols.cmake"] {
        project.insert(script, fs::read(Path::new("build").join(script))?);
    }
    let checks = check_bindings::in_c(&fs::read_to_string("src/bindings.rs")?)
        .context("cyclone/src/bindings.rs cannot be checked")?;
    project.insert("check_bindings.c", checks.into_bytes());

    let source =
        PathBuf::from(env::var_os("OUT_DIR").context("OUT_DIR is not set")?).join("source");
    project.mirror_to(&source)?;
    let mut config = cmake::Config::new(source);
    config.define("WITH_SECURITY", if cfg!(feature = "security") { "ON" } else { "OFF" });
    if let Some(headers) = env::var_os("DEP_OPENSSL_INCLUDE") {
        config.define("OPENSSL_INCLUDE_DIR", headers);
    }
    let built = config.build_target("vigil_ddsc").build();
    println!("cargo::rustc-link-search=native={}", built.join("build").display());
    println!("cargo::rustc-link-lib=static=vigil_ddsc");
    Ok(())
}

/// Has cargo fetch the crate that holds Cyclone's source, unless it is here already.
fn find_cyclone() -> Result<PathBuf> {
    const CRATE: &str = "eclipse-cyclonedds-sys";
    let output = Command::new(env::var_os("CARGO").context("CARGO is not set")?)
        .args(["metadata", "--locked", "--format-version=1"])
        .stderr(Stdio::inherit())
        .output()
        .context("cannot run cargo")?;
    ensure!(
        output.status.success(),
        "cannot get {CRATE}; to build offline, run `cargo fetch` first"
    );
    let metadata: serde_json::Value = serde_json::from_slice(&output.stdout)?;
    let manifest = metadata["packages"]
        .as_array()
        .and_then(|packages| packages.iter().find(|package| package["name"] == CRATE))
        .and_then(|package| package["manifest_path"].as_str())
        .with_context(|| format!("cargo does not know {CRATE}"))?;
    Ok(Path::new(manifest).with_file_name("vendor").join("cyclonedds-c"))
}
