"""The functions that expressions may use, by the name of their sympy class in lower case."""

UNARY = (
    "exp", "log", "abs", "sign", "floor", "ceiling", "trunc", "gamma",
    "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh",
)  # fmt: skip

# Comparisons give 1 or 0, and 0 if either side is NaN. `minimum` and `maximum` pass a NaN on. `rem` has the sign of
# its first argument.
BINARY = ("less", "lessequal", "equal", "minimum", "maximum", "rem")

# where(condition, a, b) is a unless the condition is 0. A NaN or infinity on the side not taken does no harm.
TERNARY = ("where",)
