//! exp and ln without a branch or a call, so that loops over them become vector code. Each is right
//! to two units in the last place, and gives the same bits on every processor.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

/// ln 2 in two parts, of which the first has so few bits that its whole multiples are exact.
const LN_2: [f64; 2] = [f64::from_bits(0x3fe6_2e42_fee0_0000), 1.908_214_929_270_587_7e-10];
/// Adding this leaves a number's nearest integer in its lowest bits.
const TO_INTEGER: f64 = (3_u64 << 51) as f64;

/// Σ c[k] xᵏ, in few dependent steps.
#[inline(always)]
fn series(x: f64, c: [f64; 12]) -> f64 {
    let (square, fourth) = (x * x, (x * x) * (x * x));
    let four = |k: usize| (c[k] + c[k + 1] * x) + (c[k + 2] + c[k + 3] * x) * square;
    four(0) + (four(4) + four(8) * fourth) * fourth
}

/// eˣ − 1 − x, for |x| up to ½ ln 2.
#[inline(always)]
pub(crate) fn exp_tail(x: f64) -> f64 {
    let terms = const {
        let (mut terms, mut k, mut factorial) = ([0.0; 12], 0, 1.0);
        while k < 12 {
            factorial *= (k + 2) as f64;
            terms[k] = 1.0 / factorial;
            k += 1;
        }
        terms
    };
    x * x * series(x, terms)
}

#[inline(always)]
pub(crate) fn exp(x: f64) -> f64 {
    let x = x.clamp(-750.0, 750.0);
    let whole = (x * LOG2_E + TO_INTEGER) - TO_INTEGER;
    let rest = (x - whole * LN_2[0]) - whole * LN_2[1];
    // In two factors, so that it overflows and underflows as it should.
    let half = (0.5 * whole + TO_INTEGER) - TO_INTEGER;
    let two_to = |power: f64| f64::from_bits((power + (TO_INTEGER + 1023.0)).to_bits() << 52);
    (1.0 + (rest + exp_tail(rest))) * two_to(half) * two_to(whole - half)
}

/// For a finite `x`. Anything below the least normal number counts as that.
#[inline(always)]
pub(crate) fn ln(x: f64) -> f64 {
    let terms = const {
        let (mut terms, mut k) = ([0.0; 12], 0);
        while k < 12 {
            terms[k] = 2.0 / (2 * k + 3) as f64;
            k += 1;
        }
        terms
    };
    // x = 2^whole · (1 + f), with 1 + f from 1/√2 to √2.
    let x = if x < f64::MIN_POSITIVE { f64::MIN_POSITIVE } else { x };
    let bits = x.to_bits().wrapping_add(1.0_f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let whole = f64::from_bits(TO_INTEGER.to_bits() | bits >> 52) - (TO_INTEGER + 1023.0);
    let f = f64::from_bits((bits & ((1 << 52) - 1)) + FRAC_1_SQRT_2.to_bits()) - 1.0;
    // ln(1 + f) = 2 artanh s, and 2s = f − sf.
    let s = f / (2.0 + f);
    whole * LN_2[0] + (f + (s * (s * s * series(s * s, terms) - f) + whole * LN_2[1]))
}

/// ln(1 + x), for a finite `x` above −1.
#[inline(always)]
pub(crate) fn ln_1p(x: f64) -> f64 {
    let sum = 1.0 + x;
    ln(sum) + (x - (sum - 1.0)) / sum
}
