//! Flat views of `Params`, `Vars`, `Duals` and `Outputs`, whose fields are nested arrays.

/// A scalar, or arrays of one nested to any depth.
pub trait Tensor<R>: Sized {
    /// The elements of `tensors`, in row-major order.
    fn flatten(tensors: &[Self]) -> &[R];
    /// The same, to write.
    fn flatten_mut(tensors: &mut [Self]) -> &mut [R];
}

macro_rules! scalar_tensor {
    ($($real:ty),*) => {$(
        impl Tensor<$real> for $real {
            #[inline(always)]
            fn flatten(tensors: &[Self]) -> &[Self] {
                tensors
            }
            #[inline(always)]
            fn flatten_mut(tensors: &mut [Self]) -> &mut [Self] {
                tensors
            }
        }
    )*};
}
scalar_tensor!(f32, f64);

impl<R, T: Tensor<R>, const N: usize> Tensor<R> for [T; N] {
    #[inline(always)]
    fn flatten(tensors: &[Self]) -> &[R] {
        T::flatten(tensors.as_flattened())
    }
    #[inline(always)]
    fn flatten_mut(tensors: &mut [Self]) -> &mut [R] {
        T::flatten_mut(tensors.as_flattened_mut())
    }
}

/// A list of tensors.
pub trait Record<R> {
    /// Calls `visit` on the elements of each tensor, in the model's order.
    fn each(&self, visit: impl FnMut(&[R]));
    /// The same, to write.
    fn each_mut(&mut self, visit: impl FnMut(&mut [R]));
}

/// A record whose sizes are known only at run time.
#[cfg(feature = "alloc")]
impl<R> Record<R> for alloc::vec::Vec<R> {
    fn each(&self, mut visit: impl FnMut(&[R])) {
        visit(self);
    }
    fn each_mut(&mut self, mut visit: impl FnMut(&mut [R])) {
        visit(self);
    }
}

/// The array that repeats each value as often as its count says.
pub const fn runs<T: Copy, const N: usize>(runs: &[(usize, T)]) -> [T; N] {
    let mut array = [runs[0].1; N];
    let (mut run, mut start, mut index) = (0, 0, 0);
    while index < N {
        if index == start + runs[run].0 {
            (run, start) = (run + 1, index);
        }
        array[index] = runs[run].1;
        index += 1;
    }
    array
}
