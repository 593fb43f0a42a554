//! What a host's leaf is handed: its agents as flat arrays, and their ports by name.

use std::any::Any;
use std::sync::Arc;

use pleach::{
    Clock, Diagnostic, Direction, Environment, Input, NodeContext, Output, Port, Reader, Scalar,
    Setup, Value, Writer,
};

use crate::any_port::{Absent, AnyPort};
use crate::{Error, Object, Record};

/// What all leaves of a crowd share.
#[derive(Debug, Default)]
pub struct World {
    /// What the binding gave to [`crate::Agents::set_host`].
    pub host: Option<Arc<dyn Any + Send + Sync>>,
    pub(crate) buffers: Buffers,
    /// Carries the start of a run from `enter` to the `tick` that follows it at once.
    pub(crate) is_starting: bool,
}

/// The arrays of a batch, kept between calls so that a tick allocates nothing.
#[derive(Debug, Default)]
pub(crate) struct Buffers {
    pub(crate) addresses: Vec<usize>,
    pub(crate) indices: Vec<u32>,
    pub(crate) states: Vec<u64>,
}

impl Environment for World {
    type Borrowed<'w> = Self;
}

/// One call of a leaf. Each array has an item for each agent, and there is at least one.
pub struct Call<'a> {
    /// The exposed address of each agent's struct, if [`crate::Leaf::reads_addresses`].
    pub addresses: &'a [usize],
    /// The index of each agent in its crowd.
    pub indices: &'a [u32],
    /// How many agents, at the front, start a run.
    pub starting: usize,
    /// The result for each agent, as the number of a [`pleach::Status`]. They start as `Success`.
    pub statuses: &'a mut [u8],
    /// The states of the runs, of equal length and side by side. They start as zeros.
    pub states: &'a mut [u64],
    /// The time of this tick.
    pub clock: Clock,
    /// The ports of the node.
    pub ports: &'a mut dyn Ports,
}

/// Reaches the ports of the agents of a [`Call`] by their position in it.
pub trait Ports {
    /// The value of the input `name`.
    fn get(&mut self, position: usize, name: &str) -> Result<Value, Error>;
    /// Writes the output `name`.
    fn set(&mut self, position: usize, name: &str, value: Value) -> Result<(), Error>;
    /// Appends the text input `name` to `text`. An unset entry is empty.
    fn get_text(&mut self, position: usize, name: &str, text: &mut String) -> Result<(), Error>;
    /// Writes the text output `name`.
    fn set_text(&mut self, position: usize, name: &str, text: &str) -> Result<(), Error>;
    /// The value of the input `name`, whatever its type, unless it is unset.
    fn read(&mut self, position: usize, name: &str) -> Result<Option<Object>, Error>;
    /// Writes the output `name`, whatever its type. `None` unsets an entry that holds objects.
    fn write(&mut self, position: usize, name: &str, value: Option<Object>) -> Result<(), Error>;
    /// Lends the context of one agent, for signals and sleep. A batch leaf keeps its agents awake.
    fn with_context(
        &mut self,
        position: usize,
        action: &mut dyn FnMut(&mut NodeContext<'_, World>),
    ) -> Result<(), Error>;
}

/// What a port holds.
#[derive(Clone, Copy, Debug)]
pub enum PortType {
    /// A bool.
    Bool,
    /// An integer.
    Int,
    /// A float.
    Float,
    /// A string.
    Text,
    /// An [`Object`], or whatever else its entry holds.
    Any,
}

/// A port, as a host declares it.
#[derive(Clone, Debug)]
pub struct PortSpec {
    /// The name of its attribute.
    pub name: String,
    /// What it holds.
    pub ty: PortType,
    /// Whether the leaf reads it, writes it or both.
    pub direction: Direction,
    /// The text that stands in for a missing attribute.
    pub default: Option<String>,
    /// Whether a tree may leave it out although it has no default.
    pub is_optional: bool,
}

impl PortSpec {
    pub(crate) fn declare(&self) -> Port {
        match self.ty {
            PortType::Bool => self.declare_as::<bool>(),
            PortType::Int => self.declare_as::<i64>(),
            PortType::Float => self.declare_as::<f64>(),
            PortType::Text => self.declare_as::<String>(),
            PortType::Any => self.declare_as::<Object>(),
        }
    }

    pub(crate) fn is_read(&self) -> bool {
        self.direction != Direction::Output
    }

    pub(crate) fn is_written(&self) -> bool {
        self.direction != Direction::Input
    }

    fn declare_as<T: 'static>(&self) -> Port {
        let port = match self.direction {
            Direction::Input => Port::input::<T>(&self.name),
            Direction::Output => Port::output::<T>(&self.name),
            _ => Port::inout::<T>(&self.name),
        };
        match &self.default {
            Some(text) => port.default(text),
            None => port,
        }
    }

    pub(crate) fn bind(&self, setup: &mut Setup<'_, '_>) -> Result<Box<dyn Handle>, Diagnostic> {
        match self.ty {
            _ if self.is_optional && !setup.has(&self.name) => {
                Ok(Box::new(Absent(self.name.clone())))
            }
            PortType::Any => Ok(Box::new(AnyPort::new(self, setup)?)),
            PortType::Bool => self.bind_as::<bool>(setup),
            PortType::Int => self.bind_as::<i64>(setup),
            PortType::Float => self.bind_as::<f64>(setup),
            PortType::Text => Ok(Box::new(Text {
                name: self.name.clone(),
                input: self.is_read().then(|| setup.reader(&self.name)).transpose()?,
                output: self.is_written().then(|| setup.writer(&self.name)).transpose()?,
            })),
        }
    }

    fn bind_as<T: Scalar + Send + Sync>(
        &self,
        setup: &mut Setup<'_, '_>,
    ) -> Result<Box<dyn Handle>, Diagnostic> {
        Ok(Box::new(Typed::<T> {
            name: self.name.clone(),
            input: self.is_read().then(|| setup.input(&self.name)).transpose()?,
            output: self.is_written().then(|| setup.output(&self.name)).transpose()?,
        }))
    }
}

/// A port of one node, without its type. It refuses the kinds of value that it does not hold.
pub(crate) trait Handle: Send + Sync {
    fn name(&self) -> &str;

    fn read(&self, record: &Record, cx: &NodeContext<'_, World>) -> Result<Option<Object>, Error>;

    fn write(
        &self,
        record: &mut Record,
        cx: &mut NodeContext<'_, World>,
        value: Option<Object>,
    ) -> Result<(), Error>;

    fn error(&self, why: &str) -> Error {
        Error::Argument(format!("the port `{}` {why}", self.name()))
    }

    fn get(&self, _: &Record, _: &NodeContext<'_, World>) -> Result<Value, Error> {
        Err(self.error("holds another type"))
    }

    fn set(&self, _: &mut Record, _: &mut NodeContext<'_, World>, _: Value) -> Result<(), Error> {
        Err(self.error("holds another type"))
    }

    fn get_text(
        &self,
        _: &Record,
        _: &NodeContext<'_, World>,
        _: &mut String,
    ) -> Result<(), Error> {
        Err(self.error("holds another type"))
    }

    fn set_text(
        &self,
        _: &mut Record,
        _: &mut NodeContext<'_, World>,
        _: &str,
    ) -> Result<(), Error> {
        Err(self.error("holds another type"))
    }
}

struct Text {
    name: String,
    input: Option<Reader<String>>,
    output: Option<Writer<String>>,
}

impl Handle for Text {
    fn name(&self) -> &str {
        &self.name
    }

    fn read(&self, record: &Record, cx: &NodeContext<'_, World>) -> Result<Option<Object>, Error> {
        let mut text = String::new();
        self.get_text(record, cx, &mut text).map(|()| Some(Object::Text(text)))
    }

    fn write(
        &self,
        record: &mut Record,
        cx: &mut NodeContext<'_, World>,
        value: Option<Object>,
    ) -> Result<(), Error> {
        match value {
            Some(Object::Text(text)) => self.set_text(record, cx, &text),
            _ => Err(self.error("holds another type")),
        }
    }

    fn get_text(
        &self,
        record: &Record,
        cx: &NodeContext<'_, World>,
        text: &mut String,
    ) -> Result<(), Error> {
        let input = self.input.as_ref().ok_or_else(|| self.error("is not an input"))?;
        input.with(record, cx, |value| text.push_str(value));
        Ok(())
    }

    fn set_text(
        &self,
        record: &mut Record,
        cx: &mut NodeContext<'_, World>,
        text: &str,
    ) -> Result<(), Error> {
        let output = self.output.as_ref().ok_or_else(|| self.error("is not an output"))?;
        output.set(record, cx, text.to_owned());
        Ok(())
    }
}

struct Typed<T: Scalar> {
    name: String,
    input: Option<Input<T>>,
    output: Option<Output<T>>,
}

impl<T: Scalar + Send + Sync> Handle for Typed<T> {
    fn name(&self) -> &str {
        &self.name
    }

    fn read(&self, record: &Record, cx: &NodeContext<'_, World>) -> Result<Option<Object>, Error> {
        self.get(record, cx).map(|value| Some(Object::Scalar(value)))
    }

    fn write(
        &self,
        record: &mut Record,
        cx: &mut NodeContext<'_, World>,
        value: Option<Object>,
    ) -> Result<(), Error> {
        match value {
            Some(Object::Scalar(value)) => self.set(record, cx, value),
            _ => Err(self.error("holds another type")),
        }
    }

    fn get(&self, record: &Record, cx: &NodeContext<'_, World>) -> Result<Value, Error> {
        let input = self.input.as_ref().ok_or_else(|| self.error("is not an input"))?;
        Ok(input.get(record, cx).to_value())
    }

    fn set(
        &self,
        record: &mut Record,
        cx: &mut NodeContext<'_, World>,
        value: Value,
    ) -> Result<(), Error> {
        let output = self.output.as_ref().ok_or_else(|| self.error("is not an output"))?;
        let value = T::from_value(value).ok_or_else(|| self.error("holds another type"))?;
        output.set(record, cx, value);
        Ok(())
    }
}
