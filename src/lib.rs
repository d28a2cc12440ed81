//! Randomised nonmonotone block proximal gradient.
