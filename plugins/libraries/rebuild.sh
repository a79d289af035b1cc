#!/bin/sh
# Remakes the two shipped libraries from the training surveys in $SOFT_STREAM_DATA.
set -eu
here=$(dirname "$0")
credit="Fitted to CSP DR3, CfA1-4, Foundation, SNLS and Pan-STARRS1 (through Pantheon+), YSE DR1 and the ZTF Bright Transient Survey."
build() {
    soft-stream library build "$SOFT_STREAM_DATA"/train/* --credit "$credit" \
        --passbands "$SOFT_STREAM_DATA/passbands/passbands.csv" "$@"
}
build --out "$here/bundled.json"
build --out "$here/paper.json" --ia-z-max 0.1 \
    --count Ia=28 --count Ibc=16 --count II=16 --count IIn=8 --count SLSN=8
