//! A ContentFilteredTopic's filter, which its readers share and whose parameters may change.

use std::sync::Arc;

use crate::error::Result;
use crate::filter::Filter;
use crate::sync::Mutex;
use crate::types::DataType;

pub struct SharedFilter {
    data_type: Arc<DataType>,
    current: Mutex<Filter>,
}

impl SharedFilter {
    pub fn new(data_type: &Arc<DataType>, expression: &str, parameters: &[String]) -> Result<Self> {
        let current = Mutex::new(Filter::compile(data_type, expression, parameters)?);
        Ok(Self { data_type: data_type.clone(), current })
    }

    /// Applies to samples that arrive from now on.
    pub fn replace(&self, expression: &str, parameters: &[String]) -> Result<()> {
        *self.current.lock() = Filter::compile(&self.data_type, expression, parameters)?;
        Ok(())
    }

    pub(super) fn with(&self, test: impl FnOnce(&Filter) -> bool) -> bool {
        test(&self.current.lock())
    }
}
