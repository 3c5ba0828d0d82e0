//! The core's enums, as Python classes.

use pyo3::prelude::*;

/// Defines a class with the variants of the core's enum of that name, and converts both ways.
macro_rules! mirror {
    ($($name:ident { $($variant:ident),+ })+) => {$(
        #[pyclass(frozen, eq, hash, from_py_object, module = "cpfdr_rs._core", rename_all = "SCREAMING_SNAKE_CASE")]
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        pub enum $name { $($variant),+ }

        #[pymethods]
        impl $name {
            /// Lets Dask pickle a variant to send it between processes. Variants are never stored.
            fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<impl IntoPyObject<'py>> {
                let getattr = this.py().import("builtins")?.getattr("getattr")?;
                let name = this.as_any().repr()?.to_string().replace(concat!(stringify!($name), "."), "");
                Ok((getattr, (this.as_any().get_type(), name)))
            }
        }

        impl From<cpfdr_core::$name> for $name {
            fn from(value: cpfdr_core::$name) -> Self {
                match value { $(cpfdr_core::$name::$variant => Self::$variant),+ }
            }
        }

        impl From<$name> for cpfdr_core::$name {
            fn from(value: $name) -> Self {
                match value { $($name::$variant => Self::$variant),+ }
            }
        }
    )+};
}

mirror! {
    ColumnKind { Continuous, StandardErrors, StandardErrorsOfExact, Pvalues }
    Directions { Any, Down, Up, Both }
    Finding {
        Nothing, PossiblySelected, Shrunken, Selected, ShrunkenBeyondRepair, SelectedBeyondRepair
    }
    Justification {
        SelectedRows, ShrunkenEstimates, Misfit, FiniteDf, TiedData, RoundedData, DiscreteNulls,
        Counts, CorrelatedStudies, SomeStudies, SampledNulls, DependenceAdjustment,
        ProofWithConstant, Proof
    }
    Measure { Proportion, Rate }
    NoiseFailure { TooFewRows, NoWidthFits, BiasNotPlaced }
    NullKind { Single, Ordered, Crossing, Discrete, Sampled }
    PvalueEnd { Least, Greatest }
    Region { Beyond, Within }
    Rule { WorstCase, StoppedWindow, GatedWindow, LinearPrograms, TooSmall, Shrunken, Selected }
    StrataBy { Nothing, Covariate, StandardError }
}
