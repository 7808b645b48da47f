#!/bin/sh
# From an idea to a paper's supplement. Usage: sh examples/journal/run.sh [FOLDER]
set -e
here=$(dirname "$0") out=${1:-results/journal}

mmal run "$here/campaign.yaml" --out "$out/tuner"
mmal run "$here/taguchi.yaml" --out "$out/taguchi"
mmal run "$here/fronts.yaml" --out "$out/fronts"
mmal compare "$out/tuner" "$out/taguchi" --out "$out/compared"
mmal archive "$out/tuner" --out "$out/study.zip"
mmal verify "$out/study.zip"
mmal report "$out/study.zip" --out "$out/rebuilt"
diff -r "$out/tuner/report/tables" "$out/rebuilt/report/tables"
echo "The archive gives the same tables. See $out/compared/report.html."
