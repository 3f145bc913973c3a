//! Generates and compiles the C++ half of the bridge.

fn main() {
    cxx_build::bridge("src/bridge/ffi.rs").include("cpp").std("c++17").compile("vigil-bridge");
    println!("cargo::rerun-if-changed=src/bridge/ffi.rs");
    println!("cargo::rerun-if-changed=cpp/callbacks.hpp");
}
