#!/bin/sh
# Remakes the files that depend on the bundled libraries and presets: the calibration matrices and
# the forecast's seeds. Run it from the top of the repository, with SOFT_STREAM_DATA set.
set -eu
data=${SOFT_STREAM_DATA:?set it to the folder of survey data}
bands="$data/passbands/passbands.csv"

for pair in default:bundled paper:paper; do
    soft-stream calibrate "$data/train/lowz" "$data/train/foundation" "$data/train/ps1" \
        "$data/train/snls3" --passbands "$bands" --z-max 1.15 --preset "${pair%:*}" \
        --out "plugins/corrections/matrices/${pair#*:}.json"
done

soft-stream forecast "$data/validate/sdss" "$data/validate/snls" --passbands "$bands" \
    --z-max 1.15 --save-results soft_stream/cosmology/seeds.json \
    --credit "SDSS-II (Holtzman et al. 2008) and SNLS (Astier et al. 2006)"
