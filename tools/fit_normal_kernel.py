"""Print the polynomial coefficients of rust/core/src/special/normal.rs, and their errors."""

from collections.abc import Callable

import mpmath as mp

mp.mp.dps = 60
SHIFT, LARGEST = 5, 39


def scaled_tail(t: mp.mpf) -> mp.mpf:
    """(a + SHIFT) exp(a^2/2) P(Z > a), as a function of t = (a - SHIFT)/(a + SHIFT)."""
    a = SHIFT * (1 + t) / (1 - t)
    return (a + SHIFT) * mp.exp(a * a / 2) * mp.ncdf(-a)


def show(name: str, function: Callable[[mp.mpf], mp.mpf], span: list[mp.mpf], terms: int) -> None:
    coefficients, error = mp.chebyfit(function, span, terms, error=True)
    print(f"// Absolute error {mp.nstr(error, 2)}.")
    print(f"const {name}: [f64; {terms}] = {[float(c) for c in coefficients]};")


if __name__ == "__main__":
    show("SCALED_TAIL", scaled_tail, [mp.mpf(-1), mp.mpf(LARGEST - SHIFT) / (LARGEST + SHIFT)], 22)
    show("EXP", mp.exp, [mp.mpf("-0.35"), mp.mpf("0.35")], 12)
