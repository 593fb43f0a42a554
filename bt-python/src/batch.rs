//! Hands a batch to Python as bytes, which NumPy views without a copy, and takes its statuses back.

use bt_host::{Call, Object, PortSpec, PortType};
use pleach::{Value, bytemuck};
use pyo3::exceptions::PyValueError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList};

use crate::error::exception;
use crate::session::to_python;

pub fn tick(
    call: &mut Call<'_>,
    leaf: &Bound<'_, PyAny>,
    agents: &Bound<'_, PyAny>,
    cx: &Bound<'_, PyAny>,
) -> PyResult<()> {
    let which = widened(cx.py(), call.indices)?;
    let result =
        leaf.call_method1(intern!(cx.py(), "tick_batch"), (agents, which, call.starting, cx))?;
    match result.cast::<PyBytes>() {
        Ok(codes) => read_statuses(codes.as_bytes(), call.statuses),
        Err(_) => result.extract().map(|code| call.statuses.fill(code)),
    }
}

pub fn halt(
    call: &mut Call<'_>,
    leaf: &Bound<'_, PyAny>,
    agents: &Bound<'_, PyAny>,
    cx: &Bound<'_, PyAny>,
) -> PyResult<()> {
    let which = widened(cx.py(), call.indices)?;
    leaf.call_method1(intern!(cx.py(), "halt_batch"), (agents, which, cx)).map(drop)
}

/// NumPy would widen narrower indices again each time that they are used.
fn widened<'py>(py: Python<'py>, indices: &[u32]) -> PyResult<Bound<'py, PyBytes>> {
    PyBytes::new_with(py, indices.len() * size_of::<usize>(), |bytes| {
        for (wide, &index) in bytes.as_chunks_mut().0.iter_mut().zip(indices) {
            *wide = (index as usize).to_ne_bytes();
        }
        Ok(())
    })
}

/// `codes` has one byte or eight for each agent. What is out of range stays so, for the caller.
fn read_statuses(codes: &[u8], statuses: &mut [u8]) -> PyResult<()> {
    if codes.len() == statuses.len() {
        statuses.copy_from_slice(codes);
    } else if codes.len() == size_of::<u64>() * statuses.len() {
        let mut all_bits = 0;
        for (status, &code) in statuses.iter_mut().zip(codes.as_chunks().0) {
            let code = u64::from_ne_bytes(code);
            all_bits |= code;
            *status = code as u8;
        }
        if all_bits > u8::MAX.into() {
            statuses.fill(u8::MAX);
        }
    } else {
        return Err(PyValueError::new_err("a batch leaf must give a status for each agent"));
    }
    Ok(())
}

/// The value of an input for each agent: 8 bytes each of numbers and bools, and otherwise a list.
/// It is `None` if the tree leaves the port out.
pub fn read_column<'py>(
    call: &mut Call<'_>,
    cx: &Bound<'py, PyAny>,
    port: &PortSpec,
) -> PyResult<Bound<'py, PyAny>> {
    let (py, count) = (cx.py(), call.indices.len());
    let values =
        (0..count).map(|position| call.ports.read(position, &port.name).map_err(exception));
    if matches!(port.ty, PortType::Text | PortType::Any) {
        let values = values.map(|value| to_python(cx, value?)).collect::<PyResult<Vec<_>>>()?;
        return Ok(PyList::new(py, values)?.into_any());
    }
    let mut words = Vec::with_capacity(count);
    for value in values {
        words.push(match value? {
            Some(Object::Scalar(Value::Bool(flag))) => flag.into(),
            Some(Object::Scalar(Value::Int(whole))) => whole.cast_unsigned(),
            Some(Object::Scalar(Value::Float(number))) => number.to_bits(),
            _ => return Ok(py.None().into_bound(py)),
        });
    }
    Ok(PyBytes::new(py, bytemuck::cast_slice(&words)).into_any())
}
