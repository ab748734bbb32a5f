//! The trait impls of generated structs, which need `unsafe` or depend on the features of this crate.

/// Makes a struct of tensors a [`Record`](super::Record). It must have a `const DEFAULT`.
/// A field may name the one value of all its elements there, which then take no room in the program.
#[doc(hidden)]
#[macro_export]
macro_rules! __record {
    (@reset $this:ident.$field:ident) => { $this.$field = const { Self::DEFAULT.$field } };
    (@reset $this:ident.$field:ident = $fill:expr) => {
        $crate::generated::Tensor::flatten_mut(::core::slice::from_mut(&mut $this.$field))
            .fill($fill)
    };
    ($name:ident, $real:ty $(, $field:ident $(= $fill:expr)?)* $(,)?) => {
        impl $name {
            #[doc(hidden)]
            pub fn __reset(&mut self) {
                $($crate::generated::macros::record!(@reset self.$field $(= $fill)?);)*
            }
        }

        impl $crate::generated::Record<$real> for $name {
            #[inline(always)]
            fn each(&self, mut _visit: impl FnMut(&[$real])) {
                $(_visit($crate::generated::Tensor::flatten(
                    ::core::slice::from_ref(&self.$field),
                ));)*
            }
            #[inline(always)]
            fn each_mut(&mut self, mut _visit: impl FnMut(&mut [$real])) {
                $(_visit($crate::generated::Tensor::flatten_mut(
                    ::core::slice::from_mut(&mut self.$field),
                ));)*
            }
        }

        // SAFETY: the constant below compiles only if every field is `Zeroed`.
        unsafe impl $crate::generated::Zeroed for $name {}
        const _: fn() -> $name = || $name { $($field: $crate::generated::zeroed()),* };

        impl ::core::default::Default for $name {
            fn default() -> Self {
                Self::DEFAULT
            }
        }

        $crate::generated::macros::boxed!($name);
    };
}

/// Gives a record its `boxed`. The features of this crate decide, not those of the caller.
#[cfg(feature = "alloc")]
#[doc(hidden)]
#[macro_export]
macro_rules! __boxed {
    ($name:ident) => {
        impl $name {
            /// The default value on the heap. It never touches the stack.
            pub fn boxed() -> $crate::generated::Box<Self> {
                let mut boxed = $crate::generated::zeroed_box::<Self>();
                boxed.__reset();
                boxed
            }
        }
    };
}

#[cfg(not(feature = "alloc"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __boxed {
    ($name:ident) => {};
}

pub use __boxed as boxed;
pub use __record as record;
