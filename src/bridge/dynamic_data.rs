//! Dynamic data, and the endpoints that carry it.

use cxx::CxxString;

use super::dynamic_types::{self, DynamicType, primitive_of};
use super::endpoints::given;
use super::entities::Entity;
use super::failure::Result;
use crate::error;
use crate::handle::Handle;
use crate::types::dynamic::{self, Data, parse_json};

pub struct DynamicData(dynamic::DynamicData);

fn boxed(made: error::Result<dynamic::DynamicData>) -> Result<Box<DynamicData>> {
    Ok(Box::new(DynamicData(made?)))
}

impl DynamicType {
    pub fn new_data(&self) -> Result<Box<DynamicData>> {
        boxed(dynamic::DynamicData::new(self.inner.clone()))
    }

    pub fn parse_json(&self, text: &CxxString) -> Result<Box<DynamicData>> {
        boxed(dynamic::DynamicData::from_json(self.inner.clone(), &parse_json(text.as_bytes())?))
    }
}

impl Entity {
    pub fn write_dynamic(&self, sample: &DynamicData, instance: u64, timestamp: i64) -> Result<()> {
        Ok(self.0.write_dynamic(&sample.0, Handle(instance), given(timestamp))?)
    }

    pub fn encode(&self, sample: &DynamicData) -> Result<Vec<u8>> {
        let data_type = self.0.data_type()?;
        Ok(data_type.encode(&sample.0, data_type.uses_xcdr2())?)
    }

    pub fn decode(&self, payload: &[u8]) -> Result<Box<DynamicData>> {
        boxed(self.0.data_type()?.decode(payload))
    }
}

impl DynamicData {
    pub fn duplicate(&self) -> Box<Self> {
        Box::new(Self(self.0.clone()))
    }

    pub fn equals(&self, other: &Self) -> bool {
        self.0 == other.0
    }

    pub fn dynamic_type(&self) -> Box<DynamicType> {
        dynamic_types::boxed(self.0.dynamic_type().clone())
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string(&self.0.json()).unwrap_or_default()
    }

    pub fn path_of(&self, id: u32) -> Result<String> {
        Ok(self.0.path_of(id)?)
    }

    pub fn has(&self, path: &str) -> Result<bool> {
        Ok(self.0.has(path)?)
    }

    pub fn length(&self, path: &str) -> Result<usize> {
        Ok(self.0.length(path)?)
    }

    pub fn keys(&self, path: &str) -> Result<Vec<String>> {
        Ok(self.0.keys(path)?)
    }

    pub fn integer(&self, path: &str, within: i32) -> Result<u64> {
        Ok(self.0.integer(path, primitive_of(within)?)? as u64)
    }

    pub fn number(&self, path: &str, is_single: bool) -> Result<f64> {
        Ok(self.0.float(path, is_single)?)
    }

    pub fn text(&self, path: &str) -> Result<Vec<u8>> {
        Ok(self.0.text(path)?)
    }

    pub fn part(&self, path: &str) -> Result<Box<Self>> {
        boxed(self.0.part(path))
    }

    pub fn blank(&self, path: &str) -> Result<Box<Self>> {
        boxed(self.0.blank(path))
    }

    pub fn numbers(&self, path: &str, kind: i32) -> &[u8] {
        primitive_of(kind)
            .ok()
            .and_then(|primitive| self.0.numbers(path, primitive))
            .unwrap_or_default()
    }

    pub fn set_integer(&mut self, path: &str, bits: u64, is_signed: bool) -> Result<()> {
        Ok(self.0.set(
            path,
            &Data::Integer(if is_signed { (bits as i64).into() } else { bits.into() }),
        )?)
    }

    pub fn set_number(&mut self, path: &str, number: f64) -> Result<()> {
        Ok(self.0.set(path, &Data::Float(number))?)
    }

    pub fn set_text(&mut self, path: &str, text: &CxxString) -> Result<()> {
        Ok(self.0.set(path, &Data::Text(text.as_bytes().into()))?)
    }

    pub fn set_part(&mut self, path: &str, part: &Self) -> Result<()> {
        Ok(self.0.set_part(path, &part.0)?)
    }

    pub fn set_numbers(&mut self, path: &str, kind: i32, bytes: &[u8]) -> Result<bool> {
        Ok(self.0.set_numbers(path, primitive_of(kind)?, bytes)?)
    }

    pub fn resize(&mut self, path: &str, length: usize) -> Result<()> {
        Ok(self.0.resize(path, length)?)
    }

    pub fn clear(&mut self, path: &str) -> Result<()> {
        Ok(self.0.clear(path)?)
    }
}
