#!/usr/bin/env bash
# Install the last commit from a wheel, an sdist and a git URL, each into an empty environment
# outside the checkout, and run the main job there with the core dependencies alone.
# Usage: scripts/check-dist.sh PYTHON
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
python=$("$1" -c "import sys; print(sys.executable)")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
export PIP_QUIET=1 PIP_DISABLE_PIP_VERSION_CHECK=1

git clone --quiet "$checkout" source
"$python" -m venv builder
builder/bin/pip install build
builder/bin/python -m build --outdir dist source > build.log 2>&1 || { cat build.log; exit 1; }

for package in dist/*.whl dist/*.tar.gz "git+file://$work/source"; do
    echo "== $("$python" --version), from ${package##*/}"
    "$python" -m venv --clear env
    env/bin/pip install "$package"
    env/bin/python - <<'PYTHON'
from importlib.resources import files

import numpy as np
import tifffile

assert files("skerry").joinpath("py.typed").is_file()
assert files("skerry").joinpath("_reports/templates/report.html").is_file()
mask = np.zeros((4096, 4096), np.uint8)
mask[:, 2048:] = mask[1000, 1000] = 1
tifffile.imwrite("mask.tif", mask, tile=(256, 256), compression="deflate")
np.save("volume.npy", np.eye(8, dtype=np.uint8) * np.arange(8, dtype=np.uint8)[:, None, None])
PYTHON
    status=0
    env/bin/skerry check mask.tif --json > verdict.json || status=$?
    test "$status" -eq 1
    env/bin/skerry verify mask.tif verdict.json
    env/bin/skerry count mask.tif | grep "^2 components"
    env/bin/skerry count volume.npy --classes --connectivity 26 | grep "^7 components"
    env/bin/skerry repair mask.tif mended.tif --overwrite
    env/bin/skerry check mended.tif
    env/bin/skerry --help > /dev/null
done
