//! The cxx declarations and conversions between the C++ API and the engine.
