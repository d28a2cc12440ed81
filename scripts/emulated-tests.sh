# Sourced by the suites that run under qemu-user.

# The tests that reach the vector kernels and faer's, and few others: emulation is slow.
# The arguments go to cargo.
emulated_tests() {
    "${CARGO:-cargo}" test --locked --quiet "$@" --lib -- kernel:: linalg:: tune:: parallel::
    "${CARGO:-cargo}" test --locked --quiet "$@" --test solver -- dispatch::
}

require() {
    command -v "$1" >/dev/null || { echo "skipped: $1 is missing (Debian: $2)" >&2; exit 77; }
}
