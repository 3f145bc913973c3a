//! Eclipse Cyclone DDS as Vigil DDS changes, builds and calls it. README.md says how to add to it.

/// Declares functions of Cyclone's, whose symbols the build has given a prefix.
macro_rules! functions {
    ($($(#[$attribute:meta])* pub fn $name:ident $parameters:tt $(-> $result:ty)?;)*) => {
        unsafe extern "C" {$(
            $(#[$attribute])*
            #[link_name = concat!("vigil_", stringify!($name))]
            pub fn $name $parameters $(-> $result)?;
        )*}
    };
}

// The security plugins call it.
#[cfg(feature = "security")]
use openssl_sys as _;

mod bindings;
pub mod extension;

pub use bindings::*;

/// For structures with pointers, which cannot derive it.
macro_rules! default_to_zeros {
    ($($name:ty),*) => {$(
        impl Default for $name {
            fn default() -> Self {
                // SAFETY: it holds only numbers and raw pointers.
                unsafe { std::mem::zeroed() }
            }
        }
    )*};
}

default_to_zeros!(ddsi_serdata, ddsi_sertype);
