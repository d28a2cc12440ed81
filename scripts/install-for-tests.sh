# Sourced by the suites of compiled languages, with the tools that they need as arguments. Installs
# the library under $prefix, and leaves the shell in an empty folder outside the checkout, $root.
for tool in cmake cc pkg-config "$@"; do
    command -v "$tool" >/dev/null || { echo "skipped: $tool is not installed" >&2; exit 77; }
done

root=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
prefix=$scratch/prefix

# RNBPG_CMAKE_FLAGS may override the profile, or turn features on.
read -ra flags <<<"${RNBPG_CMAKE_FLAGS:-}"
cmake -S . -B "$scratch/build" -DCMAKE_INSTALL_PREFIX="$scratch/first" -DRNBPG_CARGO_PROFILE=dev \
    -DRNBPG_CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$root/target}" "${flags[@]}" >/dev/null
cmake --build "$scratch/build"
cmake --install "$scratch/build" >/dev/null
# An install must need neither its build folder nor its first place.
rm -r "$scratch/build"
mv "$scratch/first" "$prefix"

export PKG_CONFIG_PATH=$prefix/lib/pkgconfig LD_LIBRARY_PATH=$prefix/lib
mkdir "$scratch/work"
cd "$scratch/work"
