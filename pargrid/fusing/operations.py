"""The operations that can be fused, each in LLVM's assembly language (https://llvm.org/docs/LangRef.html).

Only those are here whose result IEEE 754 fixes to the last bit, and none has a fast-math flag. In a template, `r` is
the result, `a`, `b` and `c` are the arguments, `T` is the type of the last of these, `R` the result's, `B` a
vector of truth values, and `v` the name of `T` within the name of a function.
"""

import numpy as np

# The operations that are not ufuncs.
LOAD, CONSTANT, CAST, VIEW, WHERE, RARELY, IS_IN = "load", "constant", "cast", "view", "where", "rarely", "isin"

BOOL, INT8, INT32, FLOAT32, FLOAT64 = map(np.dtype, (bool, np.int8, np.int32, np.float32, np.float64))
TYPES = {BOOL: "i1", INT8: "i8", INT32: "i32", FLOAT32: "float", FLOAT64: "double"}


def _binary(instruction: str) -> str:
    return f"{{r}} = {instruction} {{T}} {{a}}, {{b}}"


def _intrinsic(name: str) -> str:
    return f"{{r}} = call {{T}} @llvm.{name}.{{v}}({{T}} {{a}})"


def _choice(comparison: str, if_nan: str) -> str:
    """`b` if it wins the comparison, or if `if_nan` is NaN."""
    return f"""{{r}}.wins = fcmp {comparison} {{T}} {{b}}, {{a}}
        {{r}}.winner = select {{B}} {{r}}.wins, {{T}} {{b}}, {{T}} {{a}}
        {{r}}.nan = fcmp uno {{T}} {if_nan}, {if_nan}
        {{r}} = select {{B}} {{r}}.nan, {{T}} {{b}}, {{T}} {{r}}.winner"""


Templates = dict[object, str]
_ANY_KIND: Templates = {WHERE: "{r} = select {B} {a}, {T} {b}, {T} {c}", VIEW: "{r} = bitcast {T} {a} to {R}"}
_BITS: Templates = {np.bitwise_and: _binary("and"), np.bitwise_or: _binary("or")}

# By the kind of the arguments' dtype.
TEMPLATES: dict[str, Templates] = {
    "b": {**_ANY_KIND, **_BITS, np.invert: "{r} = xor {T} {a}, splat (i1 true)"},
    "i": {
        **_ANY_KIND,
        **_BITS,
        np.add: _binary("add"),
        np.subtract: _binary("sub"),
        np.multiply: _binary("mul"),
        np.not_equal: _binary("icmp ne"),
    },
    "f": {
        **_ANY_KIND,
        np.add: _binary("fadd"),
        np.subtract: _binary("fsub"),
        np.multiply: _binary("fmul"),
        np.divide: _binary("fdiv"),
        np.square: "{r} = fmul {T} {a}, {a}",
        np.negative: "{r} = fneg {T} {a}",
        np.absolute: _intrinsic("fabs"),
        np.sqrt: _intrinsic("sqrt"),
        np.floor: _intrinsic("floor"),
        np.less: _binary("fcmp olt"),
        np.less_equal: _binary("fcmp ole"),
        np.greater: _binary("fcmp ogt"),
        np.greater_equal: _binary("fcmp oge"),
        np.equal: _binary("fcmp oeq"),
        np.not_equal: _binary("fcmp une"),
        np.isnan: "{r} = fcmp uno {T} {a}, {a}",
        np.isfinite: "{r}.zero = fsub {T} {a}, {a}\n{r} = fcmp ord {T} {r}.zero, {r}.zero",
        np.maximum: _choice("ogt", "{b}"),
        np.minimum: _choice("olt", "{b}"),
        np.fmax: _choice("ogt", "{a}"),
        np.fmin: _choice("olt", "{a}"),
    },
}
INTRINSICS = ("fabs", "sqrt", "floor")

CASTS = {
    **{(BOOL, whole): "zext" for whole in (INT8, INT32)},
    **{(BOOL, real): "uitofp" for real in (FLOAT32, FLOAT64)},
    **{(whole, real): "sitofp" for whole in (INT8, INT32) for real in (FLOAT32, FLOAT64)},
    (FLOAT32, FLOAT64): "fpext",
    (FLOAT64, FLOAT32): "fptrunc",
}
