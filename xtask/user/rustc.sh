#!/bin/sh
# Lets Rust 1.85 stand in for the 1.88 that the feature `cuda` needs: cudarc, and no other crate, may
# call the one method of Rust 1.87 that it uses.
if [ "$CARGO_PKG_NAME" = cudarc ]; then
    RUSTC_BOOTSTRAP=1 exec "$@" '-Zcrate-attr=feature(unsigned_is_multiple_of)'
fi
exec "$@"
