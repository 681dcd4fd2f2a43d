#!/bin/sh
# Builds the wheel, installs it in a new environment outside the checkout, and uses it there.
set -eu
checkout=$(pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

.venv/bin/python -m build --outdir "$scratch/dist" . >"$scratch/build.log" 2>&1 || { cat "$scratch/build.log"; exit 1; }
.venv/bin/python -m venv "$scratch/venv"
cd "$scratch"
venv/bin/pip install --quiet --no-compile -c "$checkout/constraints.txt" dist/*.whl
venv/bin/calservice demo lab
venv/bin/calservice verify lab/certificates/EX-2025-0001.pdf --trust lab/trust.pem --recompute >/dev/null
venv/bin/python -c 'from calservice.web import app, templating; templating.ENVIRONMENT.get_template("home.html")'
venv/bin/calservice --lab lab audit
