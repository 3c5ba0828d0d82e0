//! Classes that wrap a value of the core, and can be pickled so that Dask can send them between
//! processes. Their bytes are not a stored format.

use pyo3::PyErr;
use pyo3::exceptions::PyValueError;

macro_rules! picklable {
    ($name:ident($core:ty) { $($methods:tt)* }) => {
        #[pyclass(frozen, module = "cpfdr_rs._core")]
        pub struct $name(pub $core);

        #[pymethods]
        impl $name {
            #[new]
            fn new(state: &[u8]) -> PyResult<Self> {
                postcard::from_bytes(state).map(Self).map_err($crate::picklable::unreadable)
            }

            fn __reduce__<'py>(
                &self,
                py: Python<'py>,
            ) -> PyResult<(Bound<'py, pyo3::types::PyType>, (Vec<u8>,))> {
                let state = postcard::to_stdvec(&self.0).map_err($crate::picklable::unreadable)?;
                Ok((py.get_type::<Self>(), (state,)))
            }

            $($methods)*
        }
    };
}
pub(crate) use picklable;

pub fn unreadable(error: postcard::Error) -> PyErr {
    PyValueError::new_err(format!("every worker needs the same version of cpfdr_rs: {error}"))
}
