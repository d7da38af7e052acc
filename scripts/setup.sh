#!/usr/bin/env bash
# Installs what building and running need and is missing. With "test" or "dist", what those need too.
set -euo pipefail
cd "$(dirname "$0")/.."

packages=(libreoffice-calc libreoffice-dev libreoffice-gtk3 python3-uno fonts-dejavu-core fonts-liberation
  python3-pandas python3-matplotlib python3-statsmodels gcc)
if [ "${1:-}" = test ]; then
  packages+=(flake8 python3-pytest python3-seaborn python3-sklearn python3-distributed python3-joblib python3-venv python3-pip
    python3-jinja2 python3-sympy python3-xarray python3-jedi python3-plotly chromium
    default-jre-headless liblibreoffice-java libreoffice-l10n-de xvfb xdotool openbox xclip imagemagick poppler-utils
    bubblewrap iproute2 git openssl postgresql python3-psycopg2 python3-psycopg python3-sqlalchemy python3-requests
    python3-httpx)
elif [ "${1:-}" = dist ]; then
  # For the library in native/, on the processors that this machine does not have.
  [ "$(uname -m)" = x86_64 ] || packages+=(gcc-x86-64-linux-gnu)
  [ "$(uname -m)" = aarch64 ] || packages+=(gcc-aarch64-linux-gnu)
fi
command -v npm >/dev/null || packages+=(nodejs npm)

if command -v apt-get >/dev/null; then
  missing=()
  for package in "${packages[@]}"; do
    [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
  done
  if [ ${#missing[@]} -gt 0 ]; then
    as_root=(env DEBIAN_FRONTEND=noninteractive)
    [ "$(id -u)" = 0 ] || as_root=(sudo "${as_root[@]}")
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" apt-get install -y -qq --no-install-recommends "${missing[@]}"
  fi
elif [ ! -d node_modules ]; then
  echo "This is not Debian or Ubuntu. Please install Node.js 20.19 or later, LibreOffice with its SDK, and Python with"
  echo "pandas and matplotlib. In all, on Debian's names: ${packages[*]}"
  command -v npm >/dev/null
fi

if ! node -e 'const [a, b] = process.versions.node.split("."); process.exit(a > 21 || (a == 20 && b >= 19) ? 0 : 1)'; then
  if command -v micromamba >/dev/null; then
    micromamba create -q -y -p "$PWD/build/node" -c conda-forge nodejs=22
  else
    binary=$(node -p 'process.platform + process.arch == "darwinarm64" ? "bin-darwin-arm64" : process.platform + "-" + process.arch')
    npm install --prefix build/node --no-audit --no-fund "node-$binary@22"
  fi
  PATH="$PWD/build/node/bin:$PWD/build/node/node_modules/.bin:$PATH"
fi

# Debian 12 has no uv. It stays off PATH, so that the other tests install with pip.
if [ "${1:-}" = test ] && [ ! -x build/uv/bin/uv ] && command -v micromamba >/dev/null; then
  micromamba create -q -y -p "$PWD/build/uv" -c conda-forge uv || echo "Note: uv could not be installed, so its test is skipped."
fi

# A second Python, with today's data libraries.
if [ "${1:-}" = test ] && [ ! -e build/libraries/complete ]; then
  rm -rf build/libraries
  if command -v micromamba >/dev/null; then
    micromamba create -q -y -p "$PWD/build/libraries" -c conda-forge python=3.13 'pandas>=3' polars python-duckdb pyarrow sqlalchemy
  else
    python3 -m venv build/libraries
    build/libraries/bin/python -m pip install -q 'pandas>=3' polars duckdb pyarrow sqlalchemy
  fi
  touch build/libraries/complete
fi

if [ ! node_modules/.package-lock.json -nt package-lock.json ]; then
  # Not `npm ci`, which refuses a lock file that lacks java-bridge's optional builds for other systems.
  npm install --no-save --ignore-scripts --no-audit --no-fund
  touch node_modules/.package-lock.json
fi
