//! Copies the engine's lock-free files, and points them at the model in place of the machine.

use std::path::Path;
use std::{env, fs};

/// Each file, with what to replace in it.
const FILES: [(&str, &[(&str, &str)]); 4] = [
    (
        "sync/futex.rs",
        &[
            ("use std::ptr;", "use crate::model::{sleep, wake};"),
            (
                "use std::time::{Duration, Instant};",
                "use {crate::model::Instant, std::time::Duration};",
            ),
            ("const SPINS: u32 = 100;", "const SPINS: u32 = 1;"),
            ("\nfn sleep(", "\n#[cfg(any())]\nfn sleep("),
            ("\nfn wake(", "\n#[cfg(any())]\nfn wake("),
        ],
    ),
    ("transport/shm/ring.rs", &[("use crate::format::shm::ring::", "use super::layout::")]),
    ("transport/shm/attention.rs", &[]),
    (
        "condition/inbox.rs",
        &[(
            "static HAS_INBOX: AtomicBool = AtomicBool::new(false);",
            "loom::lazy_static!(static ref HAS_INBOX: AtomicBool = AtomicBool::default(););",
        )],
    ),
];

fn main() {
    let output = env::var_os("OUT_DIR").expect("cargo sets it");
    for (file, replacements) in FILES {
        let path = Path::new("../../src").join(file);
        println!("cargo::rerun-if-changed={}", path.display());
        let text = fs::read_to_string(&path).expect("the engine has the file");
        let code = text.split("#[cfg(test)]\nmod tests").next().unwrap_or_default();
        let mut code = code.replace("//!", "//").replace("std::sync::atomic", "crate::model");
        for (old, new) in replacements {
            assert!(code.contains(old), "src/{file} no longer has {old:?}");
            code = code.replace(old, new);
        }
        let name = path.file_name().expect("it is a file");
        fs::write(Path::new(&output).join(name), code).expect("the folder is ours");
    }
}
