#!/usr/bin/env bash
# Runs a command in this checkout inside a Debian 13 root: LibreOffice 25.2, Python 3.13 and pandas 2.2. Needs root.
# The root is made on first use, in $DEBIAN13_ROOT or in build/. $DIR, if set, is visible inside too.
set -euo pipefail
cd "$(dirname "$0")/.."
root=${DEBIAN13_ROOT:-$PWD/build/debian13}

# bwrap, unlike chroot, lets the confinement tests make namespaces of their own.
inside() {
  bwrap --bind "$root" / --dev /dev --bind /proc /proc --ro-bind /sys /sys --tmpfs /tmp --chmod 1777 /tmp \
    --ro-bind /etc/resolv.conf /etc/resolv.conf --ro-bind /etc/hosts /etc/hosts \
    --bind "$PWD" /mnt/calcpy ${DIR:+--ro-bind "$DIR" "$DIR"} --chdir /mnt/calcpy --cap-add ALL --die-with-parent \
    ${NODE_EXTRA_CA_CERTS:+--ro-bind "$NODE_EXTRA_CA_CERTS" /mnt/ca.pem --setenv NODE_EXTRA_CA_CERTS /mnt/ca.pem} \
    --setenv PATH /usr/sbin:/usr/bin:/sbin:/bin --setenv HOME /root "$@"
}

if [ ! -e "$root/ready" ]; then
  command -v debootstrap >/dev/null || apt-get install -y debootstrap
  [ -e "$root/etc/debian_version" ] || debootstrap --variant=minbase trixie "$root"
  inside apt-get update
  inside env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
    libreoffice-calc libreoffice-dev libreoffice-gtk3 libreoffice-l10n-de liblibreoffice-java default-jre-headless \
    python3-uno python3-pandas python3-matplotlib python3-seaborn python3-statsmodels python3-sklearn \
    python3-distributed python3-joblib python3-venv python3-pip nodejs npm git make xvfb xdotool openbox imagemagick \
    xclip poppler-utils bubblewrap iproute2 fonts-dejavu-core fonts-liberation
  touch "$root/ready"
fi

inside "$@"
