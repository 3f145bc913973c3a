"""The Conan recipe. Building the package needs Rust, and using it does not."""

import re
from pathlib import Path
from typing import Any, ClassVar

from conan import ConanFile
from conan.errors import ConanInvalidConfiguration
from conan.tools.build import check_min_cppstd, cross_building
from conan.tools.cmake import CMake, CMakeToolchain, cmake_layout

RUST_TARGETS = {"armv8": "aarch64-unknown-linux-gnu", "x86_64": "x86_64-unknown-linux-gnu"}


class VigilDds(ConanFile):
    name = "vigil-dds"
    description = "The ISO C++ DDS API (OMG DDS-PSM-Cxx) on a Rust engine"
    license = "Apache-2.0"
    package_type = "library"
    settings = ("os", "arch", "compiler", "build_type")
    default_options: ClassVar = {"shared": False, "with_network": True, "with_security": True}
    # Conan replaces it with an object that has each option as an attribute.
    options: Any = {name: [True, False] for name in default_options}
    exports_sources = (
        "CMakeLists.txt",
        "Cargo.*",
        "LICENSE",
        "build.rs",
        "cmake/*",
        "cpp/*",
        "cyclone/*",
        "include/*",
        "src/*",
    )
    test_package_folder = "tests/conan"

    def set_version(self) -> None:
        manifest = Path(self.recipe_folder, "Cargo.toml").read_text()
        self.version = re.findall(r'^version = "(.*)"', manifest, re.MULTILINE)[0]

    def validate(self) -> None:
        if self.info.settings.os != "Linux":
            raise ConanInvalidConfiguration("Vigil DDS needs Linux")
        check_min_cppstd(self, 17)

    def layout(self) -> None:
        cmake_layout(self)

    def generate(self) -> None:
        toolchain = CMakeToolchain(self)
        variables = toolchain.cache_variables
        variables["VIGIL_BUILD_TESTS"] = variables["VIGIL_BUILD_EXAMPLES"] = False
        variables["VIGIL_WITH_NETWORK"] = bool(self.info.options.with_network)
        variables["VIGIL_WITH_SECURITY"] = bool(self.info.options.with_security)
        if cross_building(self):
            variables["VIGIL_CARGO_TARGET"] = RUST_TARGETS.get(str(self.info.settings.arch), "")
        toolchain.generate()

    def build(self) -> None:
        cmake = CMake(self)
        cmake.configure()
        cmake.build()

    def package(self) -> None:
        CMake(self).install()

    def package_info(self) -> None:
        # The package's own CMake files also bring vigil_generate_idl.
        self.cpp_info.set_property("cmake_find_mode", "none")
        self.cpp_info.builddirs = ["lib/cmake/VigilDDS"]
        self.cpp_info.libs = ["vigil-dds"]
        self.cpp_info.system_libs = ["pthread"]
        if not self.options.shared:
            self.cpp_info.libs.append("vigil-dds-engine")
            self.cpp_info.system_libs += ["dl", "m", "rt", "util"]
            if self.options.with_network and self.options.with_security:
                self.cpp_info.system_libs += ["ssl", "crypto"]
