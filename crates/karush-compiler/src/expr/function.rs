//! The scalar functions and their values.

macro_rules! functions {
    ($(#[$doc:meta])* $type:ident { $($(#[$each:meta])* $name:ident,)* }) => {
        $(#[$doc])*
        #[allow(missing_docs)]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum $type {
            $($(#[$each])* $name,)*
        }

        impl $type {
            /// All of them. The tests go through this list, so a new function is tested at once.
            pub const ALL: &[Self] = &[$(Self::$name),*];
        }
    };
}

functions! {
    /// A function of one argument.
    Unary {
        Neg,
        Sqrt,
        Exp,
        Ln,
        Log2,
        Log10,
        Ln1p,
        Sin,
        Cos,
        Tan,
        Asin,
        Acos,
        Atan,
        Sinh,
        Cosh,
        Tanh,
        Erf,
        Abs,
        Sign,
        Floor,
        Ceil,
        Round,
        Xlogx,
        Sigmoid,
        Softplus,
        /// 1 for 0, else 0.
        Not,
        /// Its argument, with a derivative of zero: the shift in `log_sum_exp`.
        Frozen,
    }
}

functions! {
    /// A function of two arguments. Comparisons and connectives give 1 or 0.
    Binary {
        Add,
        Sub,
        Mul,
        Div,
        Pow,
        /// The remainder that is never negative.
        Rem,
        Atan2,
        Min,
        Max,
        /// `huber(x, delta)`.
        Huber,
        Less,
        LessEqual,
        Equal,
        And,
        Or,
    }
}

impl Unary {
    /// The value at `x`. It comes from libm, so that every host folds constants alike.
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Neg => -x,
            Self::Sqrt => x.sqrt(),
            Self::Exp => libm::exp(x),
            Self::Ln => libm::log(x),
            Self::Log2 => libm::log2(x),
            Self::Log10 => libm::log10(x),
            Self::Ln1p => libm::log1p(x),
            Self::Sin => libm::sin(x),
            Self::Cos => libm::cos(x),
            Self::Tan => libm::tan(x),
            Self::Asin => libm::asin(x),
            Self::Acos => libm::acos(x),
            Self::Atan => libm::atan(x),
            Self::Sinh => libm::sinh(x),
            Self::Cosh => libm::cosh(x),
            Self::Tanh => libm::tanh(x),
            Self::Erf => libm::erf(x),
            Self::Abs => x.abs(),
            Self::Sign | Self::Xlogx if x == 0.0 => 0.0,
            Self::Sign => x.signum(),
            Self::Floor => x.floor(),
            Self::Ceil => x.ceil(),
            Self::Round => x.round(),
            Self::Xlogx => x * libm::log(x),
            Self::Sigmoid => 1.0 / (1.0 + libm::exp(-x)),
            Self::Softplus => x.max(0.0) + libm::log1p(libm::exp(-x.abs())),
            Self::Not => f64::from(x == 0.0),
            Self::Frozen => x,
        }
    }
}

impl Binary {
    /// The value at `a` and `b`.
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Pow => libm::pow(a, b),
            Self::Rem => a.rem_euclid(b),
            Self::Atan2 => libm::atan2(a + 0.0, b + 0.0),
            Self::Min | Self::Max if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Huber if a.abs() <= b => a * a / 2.0,
            Self::Huber => b * (a.abs() - b / 2.0),
            Self::Less => f64::from(a < b),
            Self::LessEqual => f64::from(a <= b),
            Self::Equal => f64::from(a == b),
            Self::And => f64::from(a != 0.0 && b != 0.0),
            Self::Or => f64::from(a != 0.0 || b != 0.0),
        }
    }
}
