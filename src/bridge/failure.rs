//! Errors on their way to C++.

use std::fmt;

use cxx::CxxString;

use super::ffi::ErrorCode;
use crate::error::Error;
use crate::log::{self, Level};

/// cxx carries only an error's text, so the text starts with its [`ErrorCode`].
pub struct Failure(Error);

pub type Result<T> = std::result::Result<T, Failure>;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self(error)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let code = match self.0 {
            Error::Other(_) => ErrorCode::Other,
            Error::AlreadyClosed(_) => ErrorCode::AlreadyClosed,
            Error::IllegalOperation(_) => ErrorCode::IllegalOperation,
            Error::ImmutablePolicy(_) => ErrorCode::ImmutablePolicy,
            Error::InconsistentPolicy(_) => ErrorCode::InconsistentPolicy,
            Error::InvalidArgument(_) => ErrorCode::InvalidArgument,
            Error::InvalidData(_) => ErrorCode::InvalidData,
            Error::NotEnabled(_) => ErrorCode::NotEnabled,
            Error::OutOfResources(_) => ErrorCode::OutOfResources,
            Error::PreconditionNotMet(_) => ErrorCode::PreconditionNotMet,
            Error::Timeout(_) => ErrorCode::Timeout,
            Error::NotAllowed(_) => ErrorCode::NotAllowed,
        };
        write!(f, "{}{}", char::from(code.repr), self.0)
    }
}

pub fn log_error(message: &CxxString) {
    log::write(Level::Error, message);
}

pub fn log_level() -> u8 {
    crate::log::threshold()
}

pub fn set_log_level(level: u8) {
    crate::log::set_threshold(level);
}
